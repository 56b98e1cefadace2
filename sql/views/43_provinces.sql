-- Internal. The tables of Iran's provinces.
CREATE OR REPLACE MACRO _province_tables() AS TABLE
FROM _tables() WHERE area IN (SELECT area FROM catalog_areas WHERE area_type = 'province' AND parent = 'IR');

-- Internal. The rows of province_ranks whose recipe, year and sex meet the condition `wanted`.
CREATE OR REPLACE MACRO _ranks(wanted) AS TABLE
WITH placed AS MATERIALIZED (
    SELECT p.* EXCLUDE (e0_draws), n.table_id AS nation, p.e0 - n.e0 AS from_nation,
        (rank() OVER (PARTITION BY p.run_id, p.year, p.sex ORDER BY p.e0 DESC))::INTEGER AS rank,
        (count(*) OVER (PARTITION BY p.run_id, p.year, p.sex))::INTEGER AS provinces
    FROM (FROM _province_tables() WHERE wanted) p
    LEFT JOIN _tables() n ON n.area = 'IR' AND (n.run_id, n.year, n.sex) = (p.run_id, p.year, p.sex)
)
SELECT dataset, recipe, year, sex, area, table_id, e0, e0_low, e0_high, rank, rank_low, rank_high, from_nation,
    from_nation - below AS from_nation_low, from_nation + above AS from_nation_high, provinces, origin
FROM placed
LEFT JOIN result_rank_ranges USING (table_id)
LEFT JOIN _margins((SELECT list({'a': nation, 'b': table_id}) FROM placed)) ON table_b = table_id
ORDER BY dataset, recipe, year, sex, rank, area;

-- Provinces in order of e0, highest first, with the range of ranks over 95% of the draws, and their distance from
-- the nation. That distance's limits are a little wide, since a province is part of the nation but drawn apart.
CREATE OR REPLACE VIEW province_ranks AS FROM _ranks(true);

-- Internal. For the nation and each province, every two years. The usual pairs set a year against the one before it
-- or against the first. A province that was later split is set against its parts, pooled.
CREATE OR REPLACE MACRO _year_pairs() AS TABLE
WITH tables AS MATERIALIZED (FROM _series()),
provinces AS (SELECT area FROM catalog_areas WHERE area_type = 'province' AND parent = 'IR'),
numbered AS MATERIALIZED (
    SELECT *, dense_rank() OVER (PARTITION BY series, sex ORDER BY year) AS turn FROM tables
    WHERE (area = 'IR' OR area IN (FROM provinces))
        AND series IN (SELECT series FROM tables WHERE area IN (FROM provinces))
), paired AS (
    SELECT a.series, a.registry, a.recipe, a.area, a.sex, a.year AS year_from, b.year AS year_to,
        a.turn = 1 OR b.turn = a.turn + 1 AS usual, a.table_id AS table_from, array_to_string(list_sort(list_append(
            list_filter(a.holds, lambda part: NOT list_contains(b.holds, part)), a.area)), '+') AS parts
    FROM numbered a JOIN numbered b USING (series, area, sex)
    WHERE b.turn > a.turn AND list_has_all(a.holds, b.holds)
)
SELECT p.* EXCLUDE (parts, series), t.table_id AS table_to, t.dataset, t.origin
FROM paired p JOIN tables t ON (t.series, t.sex, t.year, t.area) = (p.series, p.sex, p.year_to, p.parts);

-- Internal. The changes of the pairs of years that meet the condition `wanted`.
CREATE OR REPLACE MACRO _changes(wanted) AS TABLE
WITH years AS MATERIALIZED (FROM _year_pairs() WHERE wanted), treated AS MATERIALIZED (FROM _treatments())
SELECT recipe, area, sex, year_from, year_to, table_from, table_to, e0_a AS e0_from, e0_b AS e0_to,
    difference AS change, difference_low AS change_low, difference_high AS change_high, registry, origin, open_age,
    regrouped, _notes(concat_ws(',', nullif(_unlike(x.treatment, y.treatment), ''),
        _if(open_observed, _shrunk_note(open_age, open_growth, growth), curve_note))) AS notes, by_age
FROM years JOIN _differences((SELECT list({'a': table_from, 'b': table_to}) FROM years))
    ON (table_a, table_b) = (table_from, table_to)
LEFT JOIN treated x ON x.table_id = table_from LEFT JOIN treated y ON y.table_id = table_to;

-- Internal. The same as a user sees them.
CREATE OR REPLACE MACRO _changes_in_words(wanted) AS TABLE
SELECT * EXCLUDE (notes, by_age), _english(notes) AS note, notes
FROM _changes(wanted) ORDER BY registry, recipe, sex, year_from, year_to, area;

-- The change in e0 of the nation and each province, on common age groups and boundaries, with 95% limits. Each year
-- of a registry is set against the one before it and against the first. The note says when two were not treated alike.
CREATE OR REPLACE VIEW province_changes AS FROM _changes_in_words(usual);

-- Internal. The same by age.
CREATE OR REPLACE MACRO _changes_by_age(wanted) AS TABLE
WITH years AS MATERIALIZED (FROM _year_pairs() WHERE wanted)
SELECT recipe, area, sex, year_from, year_to, table_from, table_to, age, n, contribution, nmx_a AS nmx_from,
    nmx_b AS nmx_to, registry, origin
FROM years JOIN _gaps((SELECT list({'a': table_from, 'b': table_to}) FROM years))
    ON (table_a, table_b) = (table_from, table_to)
ORDER BY registry, recipe, sex, year_from, year_to, area, age;

-- Each row of province_changes split by age, by Arriaga's method. The contributions sum to the change.
CREATE OR REPLACE VIEW province_changes_by_age AS FROM _changes_by_age(usual);

-- Internal. The rows of convergence, but for the English, from a list of the rows of _changes.
CREATE OR REPLACE MACRO _convergence(changes) AS TABLE
WITH levels AS MATERIALIZED (
    SELECT *, dense_rank() OVER (ORDER BY registry, recipe, sex, year_from, year_to) AS number
    FROM (SELECT unnest(changes, max_depth := 2)) WHERE area <> 'IR'
), spreads AS (
    -- Rounded, because the last bits of a variance depend on the order of its rows.
    SELECT number, registry, recipe, sex, year_from, year_to, min(origin) AS origin, count(*)::INTEGER AS provinces,
        round(stddev_samp(e0_from), 6) AS spread_from, round(stddev_samp(e0_to), 6) AS spread_to,
        max(e0_from) - min(e0_from) AS range_from, max(e0_to) - min(e0_to) AS range_to
    FROM levels GROUP BY number, registry, recipe, sex, year_from, year_to HAVING count(*) >= 3
), unlike AS (
    SELECT number, bool_or(_unlike(x.treatment, y.treatment) <> '') AS mixed
    FROM levels JOIN _treatments() x ON x.table_id = table_from JOIN _treatments() y ON y.table_id = table_to GROUP BY number
), left_out AS (
    SELECT a.number, a.area, round(stddev_samp(b.e0_from), 6) AS others_from, round(stddev_samp(b.e0_to), 6) AS others_to
    FROM levels a JOIN levels b ON a.number = b.number AND a.area <> b.area GROUP BY a.number, a.area
), weightiest AS (
    SELECT number, name_en, others_from, others_to,
        (others_to - others_from) / nullif(spread_to - spread_from, 0) AS share_left
    FROM left_out JOIN spreads USING (number) JOIN catalog_areas USING (area)
    QUALIFY row_number() OVER (PARTITION BY number ORDER BY share_left, area) = 1
), redrawn AS (
    SELECT number, count(earlier + later) AS provinces, stddev_samp(later) - stddev_samp(earlier) AS change
    FROM (
        SELECT number, generate_subscripts(a.e0_draws, 1) AS draw, unnest(a.e0_draws) + (e0_from - a.e0) AS earlier,
            unnest(b.e0_draws) + (e0_to - b.e0) AS later
        FROM levels JOIN _tables() a ON a.table_id = table_from JOIN _tables() b ON b.table_id = table_to
    ) GROUP BY number, draw
), limits AS (
    SELECT number, provinces, quantile_cont(change, [0.025, 0.975]) AS ends FROM redrawn GROUP BY number, provinces
)
SELECT recipe, sex, year_from, year_to, provinces, spread_from, spread_to, spread_to - spread_from AS spread_change,
    -- Noise widens a spread, and drawing widens it again. Reflecting the draws about the estimate takes that off.
    round(2 * spread_change - ends[2], 6) AS spread_change_low,
    round(2 * spread_change - ends[1], 6) AS spread_change_high,
    CASE WHEN ends[1] IS NULL THEN 'no limits' WHEN spread_change_high < 0 AND spread_change < 0 THEN 'converging'
        WHEN spread_change_low > 0 AND spread_change > 0 THEN 'diverging' ELSE 'no clear change' END AS verdict,
    range_from, range_to, registry, origin,
    _notes(concat_ws(',',
        _note(verdict IN ('converging', 'diverging') AND share_left < 0.5, {code: 'one-province', first: year_from,
            last: year_to, area: name_en, before: format('{:.2f}', others_from), after: format('{:.2f}', others_to)}),
        _note(mixed, {code: 'years-treated-differently'}))) AS notes
FROM spreads LEFT JOIN limits USING (number, provinces) JOIN weightiest USING (number) LEFT JOIN unlike USING (number)
ORDER BY number;

-- Internal. The convergence of the pairs of years that meet the condition `wanted`.
CREATE OR REPLACE MACRO _spreads(wanted) AS TABLE
WITH years AS MATERIALIZED (FROM _year_pairs() WHERE wanted),
levels AS MATERIALIZED (
    SELECT years.*, ex_a AS e0_from, ex_b AS e0_to
    FROM years JOIN _gaps((SELECT list({'a': table_from, 'b': table_to}) FROM years))
        ON (table_a, table_b) = (table_from, table_to)
    WHERE age = 0
)
SELECT * EXCLUDE (notes), _english(notes) AS note, notes FROM _convergence((SELECT list(levels) FROM levels))
ORDER BY registry, recipe, sex, year_from, year_to;

-- Whether provinces are drawing together: the standard deviation of their e0 in two years, on common age groups,
-- and its change with 95% limits. The verdict names a direction only when the limits exclude zero, and note
-- says when one province accounts for most of it.
CREATE OR REPLACE VIEW convergence AS FROM _spreads(usual);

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
