-- Ranks, changes and convergence, each defined once for any tables. `scope` is as in _selected, and `wanted` is a
-- condition that spares the work on rows that nobody asked for. The views of 48_selections.sql are selections from them.

-- Internal. Each area's place among its peers, and its distance from its parent. `wanted` must keep all peers or none.
-- The limits of a rank are computed in transforms/results/ranks.py, and stored.
CREATE OR REPLACE MACRO _ranks(scope, wanted) AS TABLE
WITH placed AS MATERIALIZED (
    SELECT *, e0 - parent_e0 AS from_parent, (rank() OVER (alike ORDER BY e0 DESC))::INTEGER AS rank,
        (count(*) OVER alike)::INTEGER AS areas
    FROM _with_peers(scope) WHERE peers IS NOT NULL AND wanted WINDOW alike AS (PARTITION BY peers, year, sex)
)
SELECT dataset, recipe, parent, year, sex, area, table_id, e0, e0_low, e0_high, rank, rank_low, rank_high, areas,
    from_parent, from_parent - below AS from_parent_low, from_parent + above AS from_parent_high, origin, said.note,
    said.notes
FROM placed LEFT JOIN _cautions() said USING (table_id)
LEFT JOIN (FROM result_rank_ranges WHERE in_series = (scope = 'series')) USING (table_id)
LEFT JOIN _margins((SELECT list({'a': parent_table, 'b': table_id}) FROM placed)) ON table_b = table_id;

-- Internal. For each area, every two years. A province that was later split is set against its parts, pooled.
-- `provincial` marks Iran and its provinces, whose `usual` pairs set a year against the one before it or against the
-- first. `unlike` holds the notes on how the two tables were treated differently.
CREATE OR REPLACE MACRO _year_pairs(scope) AS TABLE
WITH tables AS MATERIALIZED (FROM _with_peers(scope) LEFT JOIN _treatments() USING (table_id)),
numbered AS MATERIALIZED (
    SELECT *, dense_rank() OVER (PARTITION BY selection, sex, provincial ORDER BY year) AS turn
    FROM (
        SELECT *, (area = 'IR' OR area IN (FROM _provinces()))
            AND selection IN (SELECT selection FROM tables WHERE area IN (FROM _provinces())) AS provincial
        FROM tables WHERE year IS NOT NULL AND peers IS NOT NULL
    )
), paired AS (
    SELECT a.selection, a.area, a.parent, a.peers, a.provincial, a.sex, a.year AS year_from, b.year AS year_to,
        NOT a.provincial OR a.turn = 1 OR b.turn = a.turn + 1 AS usual,
        a.on_latest_boundaries AND b.on_latest_boundaries AS on_latest_boundaries,
        a.table_id AS table_from, a.treatment, array_to_string(list_sort(list_append(
            list_filter(a.holds, lambda part: NOT list_contains(b.holds, part)), a.area)), '+') AS parts
    FROM numbered a JOIN numbered b USING (selection, area, sex)
    WHERE b.turn > a.turn AND list_has_all(a.holds, b.holds)
)
SELECT p.* EXCLUDE (parts, treatment), t.table_id AS table_to, t.registry, t.dataset, t.recipe, t.origin,
    nullif(_unlike(p.treatment, t.treatment), '') AS unlike
FROM paired p JOIN tables t ON (t.selection, t.sex, t.year, t.area) = (p.selection, p.sex, p.year_to, p.parts);

-- Internal. The breaks of each source and area, as notes for a change across them.
CREATE OR REPLACE MACRO _break_notes() AS TABLE
SELECT DISTINCT dataset, recipe, area, year, CASE
    WHEN level_ratio IS NULL THEN to_json({code: 'across-a-boundary', year: year})
    WHEN corrected < 0.5 THEN to_json({code: 'across-a-break', year: year})
    ELSE to_json({code: 'across-a-corrected-break', year: year}) END::VARCHAR AS said
FROM breaks;

-- Internal. The grade of a change whose limits have this width. It is no better than medium if either table is low,
-- and there is none where a table has none.
CREATE OR REPLACE MACRO _grade_of_change(width, notes, grade_from, grade_to) AS CASE
    WHEN grade_from IS NULL OR grade_to IS NULL THEN NULL
    WHEN regexp_matches(coalesce(notes, ''), '"code":"($doubts)"') THEN 'low'
    WHEN width < $high_width AND 'low' NOT IN (grade_from, grade_to) THEN 'high'
    WHEN width < $medium_width THEN 'medium' ELSE 'low' END;

-- Internal. The change in e0 between the two years of each pair, on common age groups and boundaries.
CREATE OR REPLACE MACRO _changes(scope, wanted) AS TABLE
WITH years AS MATERIALIZED (FROM _year_pairs(scope) WHERE wanted), crossed AS (
    SELECT table_from, table_to, string_agg(DISTINCT said, ',' ORDER BY said) AS across
    FROM years JOIN _break_notes() b USING (dataset, recipe, area) WHERE b.year > year_from AND b.year <= year_to
    GROUP BY table_from, table_to
), changed AS (
    SELECT recipe, area, sex, year_from, year_to, table_from, table_to, e0_a AS e0_from, e0_b AS e0_to,
        difference AS change, difference_low AS change_low, difference_high AS change_high, registry, origin, open_age,
        regrouped,
        _notes(concat_ws(',', unlike, across, _filled_note(table_from, table_to),
            _if(open_observed, _shrunk_note(open_age, open_growth, growth), curve_note))) AS notes
    FROM years JOIN _differences((SELECT list({'a': table_from, 'b': table_to}) FROM years))
        ON (table_a, table_b) = (table_from, table_to)
    LEFT JOIN crossed USING (table_from, table_to)
)
SELECT changed.* EXCLUDE (notes), _english(changed.notes) AS note, changed.notes,
    _grade_of_change(change_high - change_low, changed.notes, a.grade, b.grade) AS grade, standing
FROM changed LEFT JOIN result_standings USING (table_from, table_to)
LEFT JOIN result_tables a ON a.table_id = table_from LEFT JOIN result_tables b ON b.table_id = table_to;

-- Internal. The same by age.
CREATE OR REPLACE MACRO _changes_by_age(scope, wanted) AS TABLE
WITH years AS MATERIALIZED (
    SELECT *, _english(_notes(unlike)) AS note, _notes(unlike) AS notes FROM _year_pairs(scope) WHERE wanted
)
SELECT recipe, area, sex, year_from, year_to, table_from, table_to, age, n, contribution, nmx_a AS nmx_from,
    nmx_b AS nmx_to, registry, origin, note, notes
FROM years JOIN _gaps((SELECT list({'a': table_from, 'b': table_to}) FROM years))
    ON (table_a, table_b) = (table_from, table_to);

-- Internal. The change in the standard deviation of e0 among three or more peers, between the two years of each pair.
CREATE OR REPLACE MACRO _convergence(scope, wanted) AS TABLE
WITH years AS MATERIALIZED (FROM _year_pairs(scope) WHERE wanted),
levels AS MATERIALIZED (
    SELECT years.*, ex_a AS e0_from, ex_b AS e0_to, dense_rank() OVER (ORDER BY peers, sex, year_from, year_to) AS number
    FROM years JOIN _gaps((SELECT list({'a': table_from, 'b': table_to}) FROM years))
        ON (table_a, table_b) = (table_from, table_to)
    WHERE age = 0
), spreads AS (
    -- Rounded, because the last bits of a variance depend on the order of its rows.
    SELECT number, parent, sex, year_from, year_to, min(dataset) AS dataset, arg_min(registry, dataset) AS registry,
        arg_min(recipe, dataset) AS recipe, min(origin) AS origin, count(*)::INTEGER AS areas,
        round(stddev_samp(e0_from), 6) AS spread_from, round(stddev_samp(e0_to), 6) AS spread_to,
        max(e0_from) - min(e0_from) AS range_from, max(e0_to) - min(e0_to) AS range_to,
        count(unlike) > 0 AS treated_differently
    FROM levels GROUP BY number, parent, sex, year_from, year_to HAVING count(*) >= 3
), left_out AS (
    SELECT a.number, a.area, round(stddev_samp(b.e0_from), 6) AS others_from, round(stddev_samp(b.e0_to), 6) AS others_to
    FROM levels a JOIN levels b ON a.number = b.number AND a.area <> b.area GROUP BY a.number, a.area
), weightiest AS (
    -- The area without which least of the change is left.
    SELECT number, name_en, others_from, others_to,
        (others_to - others_from) / nullif(spread_to - spread_from, 0) AS share_left
    FROM left_out JOIN spreads USING (number) JOIN catalog_areas USING (area)
    QUALIFY row_number() OVER (PARTITION BY number ORDER BY share_left, area) = 1
), redrawn AS (
    SELECT number, count(earlier + later) AS areas, stddev_samp(later) - stddev_samp(earlier) AS change
    FROM (
        SELECT number, generate_subscripts(a.e0_draws, 1) AS draw, unnest(a.e0_draws) + (e0_from - a.e0) AS earlier,
            unnest(b.e0_draws) + (e0_to - b.e0) AS later
        FROM levels JOIN _tables() a ON a.table_id = table_from JOIN _tables() b ON b.table_id = table_to
    ) GROUP BY number, draw
), limits AS (
    SELECT number, areas, quantile_cont(change, [0.025, 0.975]) AS ends FROM redrawn GROUP BY number, areas
), judged AS (
    SELECT parent, dataset, recipe, sex, year_from, year_to, areas, spread_from, spread_to,
        spread_to - spread_from AS spread_change,
        -- Noise widens a spread, and drawing widens it again. Reflecting the draws about the estimate takes that off.
        round(2 * spread_change - ends[2], 6) AS spread_change_low,
        round(2 * spread_change - ends[1], 6) AS spread_change_high,
        CASE WHEN ends[1] IS NULL THEN 'no limits' WHEN spread_change_high < 0 AND spread_change < 0 THEN 'converging'
            WHEN spread_change_low > 0 AND spread_change > 0 THEN 'diverging' ELSE 'no clear change' END AS verdict,
        range_from, range_to, registry, origin,
        _notes(concat_ws(',',
            _note(verdict IN ('converging', 'diverging') AND share_left < 0.5, {code: 'one-province', first: year_from,
                last: year_to, area: name_en, before: format('{:.2f}', others_from), after: format('{:.2f}', others_to)}),
            _note(treated_differently, {code: 'years-treated-differently'}))) AS notes
    FROM spreads LEFT JOIN limits USING (number, areas) JOIN weightiest USING (number)
)
SELECT * EXCLUDE (notes), _english(notes) AS note, notes FROM judged;
