-- The best estimate: one row for each area, year and sex. An area's rows are all from the recipe adjusted; failing
-- that, from registered; failing that, from life tables that you loaded. Among datasets, the one with the most
-- years comes first. Other recipes, and the catalog's published tables, are in life_expectancy.
CREATE OR REPLACE VIEW series AS
WITH candidates AS (
    SELECT e.*, availability,
        -- Deaths that were loaded as a model's never stand among real ones.
        3 * (e.origin = 'model')::INTEGER + coalesce(list_position(['adjusted', 'registered'], recipe), 3) AS kind,
        count(DISTINCT year) OVER source AS years, count(*) OVER source AS tables
    FROM life_expectancy e JOIN catalog_datasets USING (dataset)
    WHERE e0 IS NOT NULL AND year IS NOT NULL
        AND (recipe IN ('adjusted', 'registered') OR recipe IS NULL AND availability = 'user')
    WINDOW source AS (PARTITION BY dataset, recipe, area)
)
SELECT area, name_en, name_fa, year, year_ce, sex, e0, e0_low, e0_high, e60, q0_5, q15_45, table_id, dataset, recipe,
    grade, origin
FROM candidates JOIN (SELECT area, name_en, name_fa FROM catalog_areas) USING (area)
QUALIFY kind = min(kind) OVER (PARTITION BY area) AND row_number() OVER (
    PARTITION BY area, year, sex
    ORDER BY kind, years DESC, tables DESC, list_position(['downloadable', 'user', 'bundled'], availability), table_id
) = 1
ORDER BY area, year, sex;
