-- Lee-Carter forecasts of e0, up to 20 years ahead, for each series that forecast_series admits. The 95% limits cover
-- the trend's wandering and the error in its drift.
CREATE OR REPLACE VIEW forecasts AS
SELECT r.dataset AS registry, r.recipe, 'model' AS origin, f.* EXCLUDE (run_id)
FROM result_forecasts f JOIN result_runs r USING (run_id) ORDER BY registry, recipe, area, sex, year;

-- Every run of life tables for one area and sex, with whether it has a forecast, and why not.
CREATE OR REPLACE VIEW forecast_series AS
WITH outcomes AS (
    SELECT dataset AS registry, recipe, area, sex, note AS refusal, note IS NULL AS made
    FROM (SELECT DISTINCT run_id, area, sex, NULL AS note, NULL AS notes FROM result_forecasts UNION ALL FROM result_forecast_refusals)
    JOIN result_runs USING (run_id)
)
SELECT s.*, coalesce(made, false) AS forecastable,
    CASE WHEN made IS NOT NULL THEN refusal
        WHEN tables < 10 THEN format(
            'A forecast needs 10 years'' tables on the same boundaries, and this series has {}.', tables)
        ELSE 'Run iranlife compute.' END AS note
FROM (
    SELECT registry, recipe, area, sex, count(*)::INTEGER AS tables, min(year) AS year_from, max(year) AS year_to
    FROM _unbroken_series() GROUP BY registry, recipe, area, sex
) s LEFT JOIN outcomes o
    ON o.registry = s.registry AND o.area = s.area AND o.sex = s.sex AND o.recipe IS NOT DISTINCT FROM s.recipe
ORDER BY s.registry, s.recipe, s.area, s.sex;
