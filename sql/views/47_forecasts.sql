-- Lee-Carter forecasts of e0, up to 20 years ahead, for each series that forecast_series admits. The 95% limits cover
-- the trend's wandering and the error in its drift.
CREATE OR REPLACE VIEW forecasts AS
SELECT r.dataset AS registry, r.recipe, 'model' AS origin, f.* EXCLUDE (run_id)
FROM result_forecasts f JOIN result_runs r USING (run_id) ORDER BY registry, recipe, area, sex, year;

-- Every run of life tables for one area and sex, with whether it has a forecast, and why not.
CREATE OR REPLACE VIEW forecast_series AS
WITH outcomes AS (
    SELECT dataset AS registry, recipe, area, sex, note AS refusal, notes AS refusals, note IS NULL AS made
    FROM (SELECT DISTINCT run_id, area, sex FROM result_forecasts UNION ALL BY NAME FROM result_forecast_refusals)
    JOIN result_runs USING (run_id)
), series AS (
    SELECT registry, recipe, area, sex, count(*)::INTEGER AS tables, min(year) AS year_from, max(year) AS year_to,
        _notes(coalesce(_note(count(*) < 10, {code: 'series-too-short', fewest: 10, count: count(*)}),
            _note(true, {code: 'not-computed'}))) AS untried
    FROM _unbroken_series() GROUP BY registry, recipe, area, sex
)
SELECT s.* EXCLUDE (untried), coalesce(made, false) AS forecastable,
    _if(made IS NULL, _english(untried), refusal) AS note, _if(made IS NULL, untried, refusals) AS notes
FROM series s LEFT JOIN outcomes o
    ON o.registry = s.registry AND o.area = s.area AND o.sex = s.sex AND o.recipe IS NOT DISTINCT FROM s.recipe
ORDER BY s.registry, s.recipe, s.area, s.sex;
