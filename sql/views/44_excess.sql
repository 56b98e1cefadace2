-- Internal. The tables whose rates are their registered deaths over their exposure.
CREATE OR REPLACE MACRO _uncorrected() AS TABLE
SELECT table_id FROM _rows() GROUP BY table_id
HAVING bool_and(coalesce(abs(nmx * exposure - deaths) < 1e-6 * (1 + deaths), false));

-- Internal. Each uncorrected table's deaths beside those expected at the pooled rates of the five years before, in the
-- age groups that all of those years have. Years on other boundaries are left out of the baseline.
CREATE OR REPLACE MACRO _expected() AS TABLE
WITH tables AS MATERIALIZED (
    -- A smoothed or modelled rate times the exposure is not a count of deaths, so corrected tables stay out.
    FROM _selected('registry') WHERE members IS NULL AND table_id IN (FROM _uncorrected())
), used AS (
    SELECT t.table_id, u.table_id AS source, u.year, u.year < t.year AS baseline,
        count(*) OVER (PARTITION BY t.table_id) AS sources
    FROM tables t JOIN tables u USING (selection, area, sex, ground)
    WHERE u.year BETWEEN t.year - 5 AND t.year QUALIFY sources > 1
), marked AS (
    SELECT u.*, r.age, r.n, r.exposure, r.deaths AS died,
        count(*) OVER (PARTITION BY u.table_id, r.age) = sources AS shared
    FROM used u JOIN _rows() r ON r.table_id = u.source
), placed AS (
    SELECT *, max(_if(shared, age, NULL)) OVER (PARTITION BY table_id, source ORDER BY age) AS start FROM marked
), grouped AS (
    SELECT table_id, start AS age, count(n) < count(*) AS is_open, min(year) AS year_from,
        max(year) FILTER (baseline) AS year_to, max(sources) - 1 AS years,
        _total(_if(baseline, 0, died)) AS deaths,
        _total(_if(baseline, 0, exposure)) AS people, _total(_if(baseline, exposure, 0)) AS people_before,
        _total(_if(baseline, died, 0)) * people / people_before AS expected_deaths,
        deaths + expected_deaths * people / people_before AS variance
    FROM placed GROUP BY table_id, start
)
SELECT dataset, recipe, origin, area, year, sex, grouped.*,
    (lead(age) OVER (PARTITION BY table_id ORDER BY age) - age)::INTEGER AS n
FROM grouped JOIN tables USING (table_id);

-- Registered deaths above those expected at the registry's rates of the five years before, with no trend. Only
-- recipes that correct nothing have rows. The 95% limits cover chance in the counts, and no error in the population.
-- Shocks and backlogs stay in the baseline; for deaths by month or week, excess_by_year leaves them out.
CREATE OR REPLACE VIEW excess_deaths AS
WITH totals AS (
    SELECT dataset, recipe, area, year, sex, table_id, origin, min(year_from) AS baseline_from,
        max(year_to) AS baseline_to, max(age) AS open_age, _total(deaths) AS deaths,
        _total(expected_deaths) AS expected_deaths,
        1.959963984540054 * sqrt(_total(variance)) AS margin,
        _total(_if(is_open, deaths - expected_deaths, 0)) AS excess_in_open_group,
        max(people * years / people_before) FILTER (is_open) AS open_growth,
        _total(people * years) / _total(people_before) AS growth
    FROM _expected() GROUP BY dataset, recipe, area, year, sex, table_id, origin
)
SELECT dataset, recipe, area, year, sex, table_id, baseline_from, baseline_to, deaths,
    expected_deaths, deaths - expected_deaths AS excess, excess - margin AS excess_low,
    excess + margin AS excess_high, 100 * excess / nullif(expected_deaths, 0) AS excess_percent,
    excess_in_open_group, open_age, origin, _english(notes) AS note, notes
FROM (SELECT *, _notes(_shrunk_note(open_age, open_growth, growth)) AS notes FROM totals) ORDER BY table_id;

-- Each row of excess_deaths by age.
CREATE OR REPLACE VIEW excess_deaths_by_age AS
SELECT dataset, recipe, area, year, sex, table_id, age, n, deaths, expected_deaths,
    deaths - expected_deaths AS excess, excess - 1.959963984540054 * sqrt(variance) AS excess_low,
    excess + 1.959963984540054 * sqrt(variance) AS excess_high,
    100 * excess / nullif(expected_deaths, 0) AS excess_percent, origin
FROM _expected() ORDER BY table_id, age;
