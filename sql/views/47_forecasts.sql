-- Years that are known only by their total deaths: one row for each area, year and sex. The ages of the deaths are
-- modelled, and the limits allow for that. These years are never in series, and they give way to deaths by age.
CREATE OR REPLACE VIEW provisional AS
SELECT area, year, coalesce(year + to_gregorian, year + 621) AS year_ce, sex, e0, e0_low, e0_high, 'model' AS origin,
    name_en, name_fa, e60, deaths, totals_dataset, in_crisis, concat_ws('/', run_id, area, year, sex) AS table_id,
    r.dataset AS registry, r.recipe, p.note, notes
FROM result_provisional p JOIN result_runs r USING (run_id) JOIN catalog_areas USING (area)
LEFT JOIN (SELECT run_id, area, year, sex, ex AS e60 FROM result_provisional_rows WHERE age = 60)
    USING (run_id, area, year, sex)
LEFT JOIN (
    SELECT n.run_id, area,
        arg_max(year(period_start + ((period_end - period_start) // 2)::INTEGER) - year, year)::INTEGER AS to_gregorian
    FROM result_run_needs n JOIN result_tables t ON t.run_id = n.needs GROUP BY ALL
) USING (run_id, area)
ORDER BY area, year, sex;

-- The life tables behind provisional: one row for each age group. The exposure is the population, carried on.
CREATE OR REPLACE VIEW provisional_tables AS
SELECT concat_ws('/', run_id, area, year, sex) AS table_id, r.dataset AS registry, r.recipe, 'model' AS origin,
    p.* EXCLUDE (run_id)
FROM result_provisional_rows p JOIN result_runs r USING (run_id) ORDER BY area, year, sex, age;

-- Forecasts of life expectancy, for each series that forecast_series admits: up to 40 years ahead if coherent, and
-- 20 by Lee-Carter. They are modelled, and are never in series or life_tables.
CREATE OR REPLACE VIEW forecasts AS
SELECT r.dataset AS registry, r.recipe, 'model' AS origin, area, sex, year, e0, e0_low, e0_high, kt, year_from,
    year_to, explained, e0_low80, e0_high80, e60, method, own_share,
    concat_ws('/', run_id, area, year, sex) AS table_id, note, notes
FROM result_forecasts JOIN result_runs r USING (run_id) ORDER BY registry, recipe, area, sex, year;

-- The life tables behind forecasts: one row for each age group, to seven digits.
CREATE OR REPLACE VIEW forecast_tables AS
WITH rows AS (
    SELECT concat_ws('/', run_id, area, year, sex) AS table_id, r.dataset AS registry, r.recipe, 'model' AS origin,
        area, year, sex, unnest(start_by_age)::INTEGER AS age,
        (unnest(start_by_age[2:]) - unnest(start_by_age))::INTEGER AS n, unnest(nmx_by_age)::DOUBLE AS nmx,
        unnest(nqx_by_age)::DOUBLE AS nqx, unnest(lx_by_age)::DOUBLE AS lx, unnest(ex_by_age)::DOUBLE AS ex,
        unnest(ex_low_by_age)::DOUBLE AS ex_low, unnest(ex_high_by_age)::DOUBLE AS ex_high,
        unnest(nax_by_age)::DOUBLE AS nax
    FROM result_forecasts JOIN result_runs r USING (run_id)
)
SELECT *, lx * nqx AS ndx, lx * nqx / nmx AS nlx, lx * ex AS tx FROM rows;

-- The provisional and forecast life tables, in the columns of life_tables. The dataset is the registry.
CREATE OR REPLACE VIEW modelled_tables AS
WITH tables AS (
    SELECT t.* EXCLUDE (exposure), note, notes, _if(age = 0, e0_low, NULL) AS ex_low, _if(age = 0, e0_high, NULL) AS ex_high
    FROM provisional_tables t JOIN (SELECT table_id, e0_low, e0_high, note, notes FROM provisional) USING (table_id)
    UNION ALL BY NAME
    FROM forecast_tables JOIN (SELECT table_id, note, notes FROM forecasts) USING (table_id)
), calendars AS (
    SELECT registry, area,
        arg_max(year(period_start + ((period_end - period_start) // 2)::INTEGER) - year, year)::INTEGER AS to_gregorian
    FROM result_tables JOIN result_runs USING (run_id) JOIN _registries() USING (dataset) GROUP BY ALL
)
SELECT table_id, registry AS dataset, recipe, origin, area, year, year + coalesce(to_gregorian, 621) AS year_ce, sex,
    age, n, nmx, nqx, nax, lx, ndx, nlx, tx, ex, ex_low, ex_high, NULL::DOUBLE AS deaths, NULL::DOUBLE AS exposure,
    NULL::DATE AS period_start, NULL::DATE AS period_end, '1/m' AS closure, _if(age = 0, note, NULL) AS note,
    _if(age = 0, notes, NULL) AS notes, 'modelled' AS rate_origin
FROM tables LEFT JOIN calendars USING (registry, area);

-- The forecast that continues the view series: one row for each area, sex and year after it, or after its provisional
-- years.
CREATE OR REPLACE VIEW series_forecast AS
WITH latest AS (
    SELECT area, name_en, name_fa, sex, registry, recipe, year AS last_year, year_ce - year AS to_gregorian
    FROM series JOIN _registries() USING (dataset) QUALIFY year = max(year) OVER (PARTITION BY area, sex)
)
SELECT f.area, name_en, name_fa, year, year + to_gregorian AS year_ce, f.sex, e0, e0_low, e0_high, e0_low80, e0_high80,
    e60, origin, method, own_share, year_from, year_to, table_id, f.registry, f.recipe, note, notes
FROM forecasts f JOIN latest s ON s.area = f.area AND s.sex = f.sex AND s.registry = f.registry
    AND s.recipe IS NOT DISTINCT FROM f.recipe AND year > last_year
ORDER BY f.area, f.sex, year;

-- Every run of life tables for one area and sex, with whether it has a forecast, and why not.
CREATE OR REPLACE VIEW forecast_series AS
WITH outcomes AS (
    SELECT dataset AS registry, recipe, area, sex, note AS refusal, notes AS refusals, note IS NULL AS made
    FROM (SELECT DISTINCT run_id, area, sex FROM result_forecasts UNION ALL BY NAME FROM result_forecast_refusals)
    JOIN result_runs USING (run_id)
), counted AS (
    SELECT registry, recipe, area, sex, count(*)::INTEGER AS tables, min(year) AS year_from, max(year) AS year_to
    FROM _selected('registry') WHERE on_latest_boundaries GROUP BY registry, recipe, area, sex
), needed AS (
    -- An area of Iran needs fewer tables, once the long-run pace is there to borrow.
    SELECT *, _if('long-run-pace' IN (SELECT dataset FROM catalog_datasets)
        AND area NOT IN (SELECT area FROM catalog_areas WHERE area_type = 'country' AND area <> 'IR'), 5, 10) AS fewest
    FROM counted
), series AS (
    SELECT *, _notes(coalesce(_note(tables < fewest, {code: 'series-too-short', fewest: fewest, count: tables}),
        _note(true, {code: 'not-computed'}))) AS untried
    FROM needed
)
SELECT s.* EXCLUDE (fewest, untried), coalesce(made, false) AS forecastable,
    _if(made IS NULL, _english(untried), refusal) AS note, _if(made IS NULL, untried, refusals) AS notes
FROM series s LEFT JOIN outcomes o
    ON o.registry = s.registry AND o.area = s.area AND o.sex = s.sex AND o.recipe IS NOT DISTINCT FROM s.recipe
ORDER BY s.registry, s.recipe, s.area, s.sex;
