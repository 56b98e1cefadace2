-- Two life tables by table_id, b less a, on common age groups: the difference in e0, its 95% limits, and in
-- note what the limits cannot say.
CREATE OR REPLACE MACRO compare_tables(a, b) AS TABLE
WITH chosen AS MATERIALIZED (SELECT _pair(a, b) AS pairs),
described AS MATERIALIZED (
    SELECT t.* EXCLUDE (e0_draws), registry, coalesce(s.holds, []) AS holds, treatment,
        -- Whether the recipe lets completeness vary from year to year.
        (SELECT coalesce(json_extract(settings, '$.completeness.yearly_error')::DOUBLE, 0) > 0 FROM result_runs r
            WHERE r.dataset = t.dataset AND r.recipe = t.recipe AND starts_with(r.run_id, 'tables/')) AS varying,
        -- Every area that the table's people belong to.
        list_distinct(flatten([[area, p.parent, g.parent], string_split(coalesce(members, area), '+')])) AS ground,
        (SELECT string_agg(input_dataset, ', ' ORDER BY input_dataset) FROM result_run_inputs i
            WHERE i.run_id = t.run_id AND role = 'population') AS populations
    FROM _tables() t JOIN _registries() USING (dataset) LEFT JOIN _treatments() USING (table_id)
    LEFT JOIN (SELECT table_id, holds FROM _selected('registry')) s USING (table_id)
    LEFT JOIN catalog_areas p USING (area)
    LEFT JOIN (SELECT area AS above, parent FROM catalog_areas) g ON g.above = p.parent
    WHERE table_id IN (a, b)
), judged AS (
    SELECT d.*, x, y, x.registry = y.registry AND x.year = y.year AND x.recipe IS NOT NULL AS same_deaths,
        x.area = y.area AND x.sex = y.sex AS same_people,
        (x.sex = y.sex OR 'both' IN (x.sex, y.sex)) AND (
            list_contains(x.ground, y.area) OR list_contains(y.ground, x.area)
            OR (x.members IS NOT NULL AND (y.area = 'IR' OR y.members IS NOT NULL AND list_has_any(x.ground, y.ground)))
            OR (y.members IS NOT NULL AND x.area = 'IR')
        ) AS overlapping,
        _if(x.area = y.area, array_to_string(list_filter(
            x.holds || y.holds, lambda part: list_contains(x.holds, part) <> list_contains(y.holds, part)), ', '), '') AS split_off
    FROM _differences((SELECT pairs FROM chosen)) d
    JOIN described x ON x.table_id = d.table_a JOIN described y ON y.table_id = d.table_b
), noted AS (
    SELECT *, _notes(concat_ws(',',
        _note(split_off <> '', {code: 'boundaries-differ', area: split_off}),
        _note(rebuilt, {code: 'rebuilt', count: age_groups, open_age: open_age}),
        _note(limits_from IS NULL, {code: 'no-limits'}),
        _note(x.registry <> y.registry, {code: 'sources-differ'}),
        _note(x.recipe <> y.recipe AND NOT (same_deaths AND same_people), {code: 'recipes-differ'}),
        _note(x.recipe <> y.recipe AND same_deaths AND same_people, {code: 'methods-differ'}),
        _note(same_deaths AND overlapping AND NOT same_people AND limits_from IS NOT NULL, {code: 'deaths-shared'}),
        _if(x.registry = y.registry AND x.recipe = y.recipe, nullif(_unlike(x.treatment, y.treatment), ''), _note(
            x.closure <> y.closure AND NOT regrouped, {code: 'closures-differ', first: x.closure, second: y.closure})),
        _note(x.populations <> y.populations AND limits_from IS NOT NULL,
            {code: 'populations-differ', first: x.populations, second: y.populations}),
        _note(x.year <> y.year AND x.recipe = y.recipe AND limits_from IS NOT NULL AND NOT x.varying,
            {code: 'same-completeness'}),
        _filled_note(table_a, table_b),
        curve_note,
        _if(open_observed AND same_people AND y.year > x.year, _shrunk_note(open_age, open_growth, growth), NULL),
        _if(open_observed AND same_people AND y.year < x.year, _shrunk_note(open_age, 1 / open_growth, 1 / growth), NULL),
        _note('iran-1363' IN (x.dataset, y.dataset), {code: 'tables-of-1363'})
    )) AS notes
    FROM judged
)
SELECT table_a, table_b, x.origin AS origin_a, y.origin AS origin_b, e0_a, e0_b, difference, difference_low,
    difference_high, difference_low > 1e-4 OR difference_high < -1e-4 AS beyond_limits, limits_from,
    x.e0 AS own_e0_a, y.e0 AS own_e0_b, age_groups, open_age, regrouped, _english(notes) AS note, notes
FROM noted;

-- The gap in e0, b less a, by cause and age: each age's contribution is shared among the causes in proportion to the
-- change in their rates. Both tables must be in cause_tables. A cause that only one has joins All other causes, unless
-- both are grouped by a list of codes and the other has no such remainder.
CREATE OR REPLACE MACRO gap_by_cause(a, b) AS TABLE
WITH chosen AS MATERIALIZED (
    SELECT CASE WHEN bool_or(table_id = a) AND bool_or(table_id = b) THEN _pair(a, b)
        ELSE error(concat('No causes of death are known for ', _if(bool_or(table_id = a), b, a),
            '. Load deaths with a cause column, or name a dataset of them under [causes] in a recipe.')) END AS pairs
    FROM result_causes
), gaps AS MATERIALIZED (FROM _gaps((SELECT pairs FROM chosen))),
own AS MATERIALIZED (
    SELECT table_id, cause, cause_dataset, share_by_age FROM result_causes WHERE table_id IN (a, b)
), complete AS (
    SELECT table_id FROM own GROUP BY table_id
    HAVING NOT bool_or(cause = 'All other causes')
        AND bool_and(split_part(cause_dataset, ',', 1) IN (SELECT dataset FROM cause_codes WHERE chapter IS NOT NULL))
        AND (SELECT count(DISTINCT json_extract(r.settings, ['$.list', '$.groups'])) = 1
            FROM result_runs r WHERE r.run_id IN (SELECT run_id FROM result_causes WHERE table_id IN (a, b)))
), matched AS (
    SELECT table_id, cause_dataset, share_by_age, _if(
        count(*) OVER spellings > 1 OR _if(table_id = a, b, a) IN (FROM complete), min(cause) OVER spellings, 'All other causes'
    ) AS cause
    FROM own WINDOW spellings AS (PARTITION BY lower(replace(own.cause, ' ', '')))
), named AS (
    SELECT table_id, age, ndx * share_by_age[place] AS cause_ndx, cause_dataset, cause
    FROM matched JOIN (
        SELECT table_id, age, ndx, row_number() OVER (PARTITION BY table_id ORDER BY age) AS place
        FROM _all_rows() WHERE table_id IN (a, b)
    ) USING (table_id)
), died AS (
    SELECT g.age, cause, _total(_if(table_id = a, cause_ndx, 0)) AS died_a, _total(_if(table_id = b, cause_ndx, 0)) AS died_b
    FROM named c JOIN gaps g ON c.age >= g.age AND c.age < coalesce(g.age + g.n, 999) GROUP BY g.age, cause
), shares AS (
    SELECT *, died_a / nullif(all_a, 0) AS own_a, died_b / nullif(all_b, 0) AS own_b,
        coalesce(own_a, own_b, 1 / causes) AS share_a, coalesce(own_b, own_a, 1 / causes) AS share_b
    FROM died JOIN (
        SELECT age, _total(died_a) AS all_a, _total(died_b) AS all_b, count(*) AS causes FROM died GROUP BY age
    ) USING (age)
), split AS (
    -- Where the all-cause rates are nearly equal their difference cannot divide, and the rate's leverage serves.
    SELECT *, _if(abs(nmx_a - nmx_b) > 0.02 * (nmx_a + nmx_b), contribution / (nmx_a - nmx_b), leverage) AS per_rate
    FROM shares JOIN gaps USING (age)
)
SELECT cause, age, n, per_rate * (nmx_a * share_a - nmx_b * share_b)
        + (contribution - per_rate * (nmx_a - nmx_b)) * (share_a + share_b) / 2 AS contribution,
    nmx_a * share_a AS nmx_a, nmx_b * share_b AS nmx_b, table_a, table_b,
    (SELECT string_agg(DISTINCT cause_dataset, ', ' ORDER BY cause_dataset) FROM named) AS cause_dataset,
    _english(notes) AS note, notes
FROM split, (
    SELECT _notes(_note(max(abs(share_a - share_b)) < 1e-7, {code: 'same-causes'})) AS notes FROM split WHERE NOT merged
) ORDER BY cause, age;
