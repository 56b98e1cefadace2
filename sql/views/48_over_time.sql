-- The change in e0 between every two years of the series, on each area's latest boundaries. The 95% limits come from
-- paired draws, so they cover the recipe's doubts as well as chance. The note says when two years were not treated alike.
CREATE OR REPLACE VIEW series_changes AS
WITH tables AS MATERIALIZED (FROM series JOIN _treatments() USING (table_id)),
pairs AS (
    SELECT a.area, a.sex, a.year AS year_from, b.year AS year_to, a.e0 AS e0_from, b.e0 AS e0_to, b.e0 - a.e0 AS change,
        change_low, change_high, table_from, table_to, b.origin, _notes(_unlike(a.treatment, b.treatment)) AS notes
    FROM result_series_changes JOIN tables a ON a.table_id = table_from JOIN tables b ON b.table_id = table_to
)
SELECT * EXCLUDE (notes), _english(notes) AS note, notes FROM pairs ORDER BY area, sex, year_from, year_to;

-- The years of e0 that each area of the series gained a year, by least squares, with 95% limits. Crisis years, such
-- as a pandemic's, are left out, and the note names them.
CREATE OR REPLACE VIEW series_trends AS
SELECT * EXCLUDE (run_id) FROM result_series_trends ORDER BY area, sex;

-- The areas of the series in order of e0 among those of the same parent, highest first, with the range of ranks over
-- 95% of the draws.
CREATE OR REPLACE VIEW series_ranks AS
SELECT parent, area, year, sex, e0, r.* EXCLUDE (run_id, table_id), table_id, origin
FROM result_series_ranks r JOIN series USING (table_id) JOIN catalog_areas USING (area)
ORDER BY parent, year, sex, rank, area;

-- Whether the areas of one parent are drawing together: the standard deviation of their e0 in every two years of the
-- series, and its change with 95% limits.
CREATE OR REPLACE VIEW series_convergence AS
SELECT * EXCLUDE (run_id) FROM result_series_convergence ORDER BY parent, dataset, sex, year_from, year_to;

-- The change in each area's e0 between two years of the series, split by age by Arriaga's method.
CREATE OR REPLACE MACRO series_change_by_age(first_year, last_year) AS TABLE
WITH years AS MATERIALIZED (FROM series_changes WHERE year_from = first_year AND year_to = last_year)
SELECT area, sex, year_from, year_to, age, n, contribution, nmx_a AS nmx_from, nmx_b AS nmx_to, origin
FROM years JOIN _gaps((SELECT list({'a': table_from, 'b': table_to}) FROM years))
    ON (table_a, table_b) = (table_from, table_to)
ORDER BY area, sex, age;
