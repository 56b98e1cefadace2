-- Internal. The rows of every life table, groups of areas included.
CREATE OR REPLACE MACRO _rows() AS TABLE
SELECT table_id, age, n, nmx, nax, lx, ndx, nlx, ex, deaths, exposure FROM result_table_rows
UNION ALL
SELECT table_id, age, n, nmx, nax, lx, ndx, nlx, ex, deaths, exposure FROM result_group_rows;

-- Internal. Every life table that starts at birth, groups of areas included, with its draws.
CREATE OR REPLACE MACRO _tables() AS TABLE
SELECT t.*, r.dataset, r.recipe
FROM (
    SELECT t.run_id, table_id, origin, area, year, sex, closure, NULL AS members, ex AS e0, ex_low AS e0_low,
        ex_high AS e0_high, e0_draws
    FROM result_tables t JOIN result_table_rows a USING (table_id) WHERE a.age = 0
    UNION ALL
    SELECT t.run_id, table_id, origin, area, year, sex, closure, members, ex, e0_low, e0_high, e0_draws
    FROM result_group_tables t JOIN result_group_rows a USING (table_id) WHERE a.age = 0
) t JOIN result_runs r USING (run_id);

-- Internal. The order in which recipes are preferred. Loaded tables have no recipe. A study's method, or a user's
-- recipe, comes last, and is used only when it is asked for.
CREATE OR REPLACE MACRO _recipe_order(recipe) AS
CASE WHEN recipe = 'adjusted' THEN 1 WHEN recipe = 'registered' THEN 2 WHEN recipe IS NULL THEN 3 ELSE 4 END;

-- Internal. The one answer to "which table is best": of an area, year and sex, it is the one with the least `merit`.
-- `in_series` marks those of the area's best source, which is one dataset under one recipe.
-- Here and in _selected, groups stand in for windows, which are slow on tables that `compute` is still writing.
CREATE OR REPLACE MACRO _preferred_tables() AS TABLE
WITH tables AS NOT MATERIALIZED (SELECT * EXCLUDE (e0_draws), concat_ws('/', dataset, recipe, area) AS source FROM _tables()),
extents AS (
    SELECT source, count(DISTINCT year) AS years, count(*) AS tables, max(age_groups) AS ages
    FROM tables JOIN (SELECT table_id, count(*) AS age_groups FROM _rows() GROUP BY table_id) USING (table_id)
    GROUP BY source
), datasets AS MATERIALIZED (
    SELECT dataset, availability, json_exists(descriptor, 'preferred') AS preferred FROM catalog_datasets
), described AS MATERIALIZED (
    SELECT t.* EXCLUDE (source), members IS NULL AND year IS NOT NULL
            AND (_recipe_order(recipe) < 3 OR recipe IS NULL AND availability = 'user') AS eligible,
        {
            -- Deaths that were loaded as a model's never stand among real ones.
            'modelled': t.origin = 'model', 'not_preferred': NOT preferred, 'recipe': _recipe_order(recipe),
            'own': availability = 'user', 'years': -extents.years, 'tables': -extents.tables, 'ages': -extents.ages,
            'bundled': availability = 'bundled', 'dataset': dataset
        } AS merit
    FROM tables t JOIN datasets USING (dataset) JOIN extents USING (source)
), best AS (SELECT area, min(merit) AS best_merit FROM described WHERE eligible GROUP BY area)
SELECT * EXCLUDE (eligible, best_merit), eligible AND merit = best_merit AS in_series
FROM described LEFT JOIN best USING (area);

-- The best estimate: one row for each area, year and sex. An area's rows are all from one register under one recipe. A
-- dataset that you loaded with --prefer comes first. Then comes the recipe adjusted, then registered, and then life
-- tables that you loaded. Among datasets, the catalog's come first, and then the one with the most years. Other
-- recipes, and the catalog's published tables, are in life_expectancy. The note says when a gap was filled, or
-- when the register has a break or another fault in that year.
CREATE OR REPLACE VIEW series AS
SELECT area, name_en, name_fa, year, year_ce, sex, e0, e0_low, e0_high, e60, q0_5, q15_45, table_id, dataset, recipe,
    grade, origin, said.note, said.notes
FROM life_expectancy JOIN (SELECT area, name_en, name_fa FROM catalog_areas) USING (area)
LEFT JOIN _cautions() said USING (table_id)
WHERE table_id IN (SELECT table_id FROM _preferred_tables() WHERE in_series)
ORDER BY area, year, sex;
