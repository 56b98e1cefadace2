-- Provinces in order of e0, highest first, with the range of ranks over 95% of the draws, and their distance from
-- the nation. That distance's limits are a little wide, since a province is part of the nation but drawn apart.
CREATE OR REPLACE VIEW province_ranks AS
SELECT dataset, recipe, year, sex, area, table_id, e0, e0_low, e0_high, rank, rank_low, rank_high,
    from_parent AS from_nation, from_parent_low AS from_nation_low, from_parent_high AS from_nation_high,
    areas AS provinces, origin, note, notes
FROM _ranks('dataset', area IN (FROM _provinces())) ORDER BY dataset, recipe, year, sex, rank, area;

-- The change in e0 of the nation and each province, on common age groups and boundaries, with 95% limits. Each year
-- of a registry is set against the one before it and against the first. The note says when two were not treated alike.
CREATE OR REPLACE VIEW province_changes AS
FROM _changes('registry', provincial AND usual) ORDER BY registry, recipe, sex, year_from, year_to, area;

-- Each row of province_changes split by age, by Arriaga's method. The contributions sum to the change.
CREATE OR REPLACE VIEW province_changes_by_age AS
SELECT * EXCLUDE (note, notes) FROM _changes_by_age('registry', provincial AND usual)
ORDER BY registry, recipe, sex, year_from, year_to, area, age;

-- Whether provinces are drawing together: the standard deviation of their e0 in two years, on common age groups,
-- and its change with 95% limits. The verdict names a direction only when the limits exclude zero, and note
-- says when one province accounts for most of it.
CREATE OR REPLACE VIEW convergence AS
SELECT * EXCLUDE (parent, dataset) RENAME (areas AS provinces) FROM _convergence('registry', provincial AND usual)
ORDER BY registry, recipe, sex, year_from, year_to;

-- The change in e0 between every two years of the series, on common age groups and on each area's latest boundaries.
-- The 95% limits come from paired draws, so they cover the recipe's uncertain assumptions as well as chance. The note
-- says when two years were not treated alike, or lie across a break.
CREATE OR REPLACE VIEW series_changes AS
SELECT area, sex, year_from, year_to, e0_from, e0_to, change, change_low, change_high, table_from, table_to, origin,
    note, notes, grade, standing
FROM _changes('series', on_latest_boundaries) ORDER BY area, sex, year_from, year_to;

-- The years of e0 that each area of the series gained a year, by least squares, with 95% limits. Crisis years, such
-- as a pandemic's, are left out, and the note names them.
CREATE OR REPLACE VIEW series_trends AS
SELECT * EXCLUDE (run_id) FROM result_series_trends ORDER BY area, sex;

-- The areas of the series in order of e0 among those of the same parent, highest first, with the range of ranks over
-- 95% of the draws.
CREATE OR REPLACE VIEW series_ranks AS
SELECT parent, area, year, sex, e0, rank, rank_low, rank_high, areas, from_parent, from_parent_low, from_parent_high,
    table_id, origin, note, notes
FROM _ranks('series', true) WHERE areas > 1 ORDER BY parent, year, sex, rank, area;

-- Whether the areas of one parent are drawing together: the standard deviation of their e0 in every two years of the
-- series, and its change with 95% limits.
CREATE OR REPLACE VIEW series_convergence AS
SELECT * EXCLUDE (recipe, registry, range_from, range_to) FROM _convergence('series', on_latest_boundaries)
ORDER BY parent, dataset, sex, year_from, year_to;

-- The change in each area's e0 between two years of the series, split by age by Arriaga's method.
CREATE OR REPLACE MACRO series_change_by_age(first_year, last_year) AS TABLE
SELECT area, sex, year_from, year_to, age, n, contribution, nmx_from, nmx_to, origin
FROM _changes_by_age('series', on_latest_boundaries AND year_from = first_year AND year_to = last_year)
ORDER BY area, sex, age;

-- From 1363 to today: the study's own tables, and today's provinces pooled into its groups. The change is on common
-- age groups and has no limits, for the study gives none.
CREATE OR REPLACE VIEW long_view AS
WITH tables AS MATERIALIZED (
    SELECT t.* EXCLUDE (e0_draws), study.table_id AS table_from,
        _notes(to_json(_if(t.members IS NULL, {code: 'smaller-towns'}, {code: 'whole-provinces'}))::VARCHAR) AS notes
    FROM _tables() t
    LEFT JOIN _tables() study ON study.dataset = 'iran-1363' AND study.recipe IS NULL AND t.members IS NOT NULL
        AND (study.area, study.sex) = (t.area, t.sex)
    WHERE t.area IN (SELECT area FROM _tables() WHERE dataset = 'iran-1363')
        AND (t.dataset = 'iran-1363' OR t.members IS NOT NULL)
)
SELECT area, sex, year, dataset, recipe, origin, table_id, e0, e0_low, e0_high, ex_b - ex_a AS change, members,
    _english(notes) AS note, notes
FROM tables LEFT JOIN (
    FROM _gaps((SELECT list({'a': table_from, 'b': table_id}) FROM tables WHERE table_from IS NOT NULL)) WHERE age = 0
) ON table_b = table_id
ORDER BY area, sex, year, table_id;
