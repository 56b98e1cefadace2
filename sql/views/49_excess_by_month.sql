-- Internal. The excess deaths of each month, of each year, and of all months after the baseline.
CREATE OR REPLACE MACRO _excess(wanted) AS TABLE
SELECT dataset, recipe, origin, area, sex, year_from, month_from, year_to, month_to, months, days, age, n, deaths,
    expected_deaths, excess, excess_low, excess_high, excess_percent, excess_percent_low, excess_percent_high,
    standardised_rate, expected_rate, standardised_rate - expected_rate AS excess_rate, excess_rate_low,
    excess_rate_high, baseline_from, baseline_to, note, notes
FROM result_excess JOIN result_runs USING (run_id) WHERE wanted
ORDER BY dataset, recipe, area, sex, year_from, month_from, age;

-- Registered deaths, less backlogs, above those that a baseline of trend, season and population expects in each
-- month. Unregistered deaths are not added. The 95% limits cover chance, ordinary variation and the baseline's error.
CREATE OR REPLACE VIEW excess_by_month AS
SELECT * EXCLUDE (year_to, month_to, months, age, n) RENAME (year_from AS year, month_from AS month)
FROM _excess(unit = 'month' AND age IS NULL);

-- Each row of excess_by_month by broad age. Rates are standardised within the age group.
CREATE OR REPLACE VIEW excess_by_month_and_age AS
SELECT * EXCLUDE (year_to, month_to, months) RENAME (year_from AS year, month_from AS month)
FROM _excess(unit = 'month' AND age IS NOT NULL);

-- The months of excess_by_month added up for each year, with limits for the sum.
CREATE OR REPLACE VIEW excess_by_year AS
SELECT * EXCLUDE (month_from, year_to, month_to, age, n) RENAME (year_from AS year)
FROM _excess(unit = 'year' AND age IS NULL);

-- Each row of excess_by_year by broad age.
CREATE OR REPLACE VIEW excess_by_year_and_age AS
SELECT * EXCLUDE (month_from, year_to, month_to) RENAME (year_from AS year)
FROM _excess(unit = 'year' AND age IS NOT NULL);

-- All months after the baseline added up, with limits for the sum.
CREATE OR REPLACE VIEW excess_since_baseline AS
SELECT * EXCLUDE (age, n) FROM _excess(unit = 'all' AND age IS NULL);
