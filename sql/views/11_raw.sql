-- Every count as loaded, with its weeks, counties and other detail. It holds no total rows.
CREATE OR REPLACE VIEW counts AS
SELECT f.dataset, f.file, c.* EXCLUDE (file_id)
FROM raw_counts c JOIN catalog_files f USING (file_id) WHERE f.state = 'current';

-- Deaths as loaded, whether records or counts, with their file and row.
CREATE OR REPLACE VIEW registrations AS
SELECT dataset, file, sheet, source_row, unit, area, county, detail, year, period_start, period_end, sex, age, n,
    cause, birth_year, NULL::DATE AS death_date, NULL::DATE AS registered_date, NULL::INTEGER AS delay_days,
    value AS deaths
FROM counts WHERE measure = 'deaths'
UNION ALL
SELECT f.dataset, f.file, r.sheet, r.source_row, 'record', r.area, NULL, r.detail, r.year, r.death_date, r.death_date,
    r.sex, r.age, r.n, r.cause, r.birth_year, r.death_date, r.registered_date,
    (r.registered_date - r.death_date)::INTEGER, 1
FROM raw_records r JOIN catalog_files f USING (file_id) WHERE f.state = 'current';

-- Annual deaths as reported, never corrected. It holds no total rows, so a sum over a dataset is right.
CREATE OR REPLACE VIEW deaths AS
WITH annual AS (
    -- Decimals add up to the same value in any order.
    SELECT dataset, area, year, sex, age, n, sum(deaths::DECIMAL(18, 6))::DOUBLE AS deaths
    FROM registrations GROUP BY ALL
)
SELECT annual.*, p.period_start, p.period_end, p.days, coalesce(p.whole_year, false) AS whole_year
FROM annual LEFT JOIN raw_periods p USING (dataset, area, year);

-- Annual deaths by cause, for the datasets that give one. A null cause was not stated.
CREATE OR REPLACE VIEW deaths_by_cause AS
SELECT dataset, area, year, sex, age, n, cause, sum(deaths::DECIMAL(18, 6))::DOUBLE AS deaths
FROM registrations
WHERE dataset IN (SELECT dataset FROM registrations WHERE cause IS NOT NULL)
GROUP BY ALL;

-- How long registration took, for individual deaths that give both dates.
CREATE OR REPLACE VIEW registration_delay AS
SELECT dataset, area, year, count(*)::DOUBLE AS deaths, median(delay_days)::DOUBLE AS median_delay_days,
    avg((delay_days > 30)::INTEGER) AS share_after_30_days,
    avg((delay_days > 365)::INTEGER) AS share_after_a_year
FROM registrations WHERE delay_days IS NOT NULL GROUP BY ALL;

-- Population as reported, never corrected. It holds no total rows.
CREATE OR REPLACE VIEW population AS
SELECT dataset, area, year, sex, age, n, sum(value::DECIMAL(18, 6))::DOUBLE AS population, counted_on
FROM counts WHERE measure = 'population' GROUP BY ALL;

-- Annual live births as reported. Sex is the child's; an age is the mother's.
CREATE OR REPLACE VIEW births AS
SELECT dataset, area, year, sex, age, n, sum(value::DECIMAL(18, 6))::DOUBLE AS births,
    min(period_start) AS period_start, max(period_end) AS period_end
FROM counts WHERE measure = 'births' GROUP BY ALL;

-- Net migrants over each period, as reported.
CREATE OR REPLACE VIEW migration AS
SELECT dataset, area, year, sex, age, n, sum(value::DECIMAL(18, 6))::DOUBLE AS net_migrants,
    min(period_start) AS period_start, max(period_end) AS period_end
FROM counts WHERE measure = 'migration' GROUP BY ALL;

-- The totals over all ages that files state. They are checked against their parts and counted nowhere else.
CREATE OR REPLACE VIEW control_totals AS
SELECT f.dataset, f.file, t.sheet, t.source_row, t.measure, t.area, t.year, t.sex, t.value
FROM raw_totals t JOIN catalog_files f USING (file_id) WHERE f.state = 'current' AND t.age = 0 AND t.n IS NULL;

-- Rows that load --set-aside kept out, with the reason.
CREATE OR REPLACE VIEW rejected AS
SELECT f.dataset, f.file, r.sheet, r.source_row, r.reason, r.content
FROM raw_rejected r JOIN catalog_files f USING (file_id) WHERE f.state = 'current';

-- Every figure that is not a count, as loaded: table columns, estimates, indicators and model constants.
CREATE OR REPLACE VIEW figures AS
SELECT f.dataset, d.origin, f.file, g.* EXCLUDE (file_id),
    year(g.period_start + ((g.period_end - g.period_start) // 2)::INTEGER)::INTEGER AS year_ce
FROM raw_figures g JOIN catalog_files f USING (file_id) JOIN catalog_datasets d USING (dataset)
WHERE f.state = 'current';

-- Model standards. The measure is lx (of 100,000), nmx, nqx or logit.
CREATE OR REPLACE VIEW standards AS
SELECT dataset, series, level, sex, age, measure, value FROM figures WHERE kind = 'standard';

-- Outside estimates of child mortality: probabilities q0_1 and q0_5, or central rates m0 and m1_4.
CREATE OR REPLACE VIEW child_mortality AS
SELECT dataset, origin, area, year, year_ce, period_start, period_end, sex,
    max(value) FILTER (measure = 'q0_1') AS q0_1, max(value) FILTER (measure = 'q0_5') AS q0_5,
    max(value) FILTER (measure = 'm0') AS m0, max(value) FILTER (measure = 'm1_4') AS m1_4
FROM figures WHERE kind = 'child-mortality' GROUP BY ALL;

-- Outside estimates of the completeness of death registration.
CREATE OR REPLACE VIEW completeness_estimates AS
SELECT dataset, origin, area, year, sex, max(value) FILTER (measure = 'completeness') AS completeness,
    max(value) FILTER (measure = 'low') AS low, max(value) FILTER (measure = 'high') AS high
FROM figures WHERE kind = 'completeness' GROUP BY ALL;

-- The share of people in ill health, by age.
CREATE OR REPLACE VIEW prevalence AS
SELECT dataset, series, area, year, sex, age, n, value AS prevalence FROM figures WHERE kind = 'prevalence';

-- Indicators for areas, such as literacy or income.
CREATE OR REPLACE VIEW indicators AS
SELECT dataset, origin, series AS indicator, area, year, sex, value FROM figures WHERE kind = 'indicator';

-- Life expectancies that others published without a whole table, the 1382 study's among them.
CREATE OR REPLACE VIEW published_life_expectancy AS
SELECT dataset, origin, coalesce(series, dataset) AS source, area, year, year_ce, period_start, period_end, sex,
    age, max(value) FILTER (measure = 'ex') AS ex, max(value) FILTER (measure = 'ex_low') AS ex_low,
    max(value) FILTER (measure = 'ex_high') AS ex_high, max(note) AS note
FROM figures WHERE kind = 'life-expectancy' GROUP BY ALL;
