-- Internal. DuckDB 2 stores if() as a function, which clients of version 1 lack.
CREATE OR REPLACE MACRO _if(test, yes, otherwise) AS CASE WHEN test THEN yes ELSE otherwise END;

-- Internal. A note of schemas/notes.toml as JSON, from a struct of its code and values, if the test holds.
CREATE OR REPLACE MACRO _note(test, said) AS CASE WHEN test THEN to_json(said)::VARCHAR END;

-- Internal. One note, or several with commas between, as the list that a `notes` column holds.
CREATE OR REPLACE MACRO _notes(listed) AS '[' || nullif(listed, '') || ']';

-- Internal. The English of a `notes` column.
CREATE OR REPLACE MACRO _english(notes) AS list_aggregate(list_transform(
    json_extract(notes, '$[*]'), lambda said: list_reduce(
        json_keys(said), lambda words, blank: replace(words, '{' || blank || '}', json_extract_string(said, blank)),
        json_extract_string('$sentences', json_extract_string(said, 'code'))
    )
), 'string_agg', ' ');

-- Internal. The datasets that are our own bundled estimates. They have no deaths and no exposure.
CREATE OR REPLACE MACRO _estimates() AS TABLE
SELECT dataset FROM catalog_datasets WHERE json_extract_string(descriptor, '$.reader') = 'estimates';

-- The recipe that comparisons use unless told otherwise: adjusted, or registered where only that has been computed.
CREATE OR REPLACE MACRO default_recipe() AS (
    SELECT coalesce(first(recipe ORDER BY dataset IN (FROM _estimates()), recipe), 'registered')
    FROM result_runs WHERE recipe IN ('adjusted', 'registered') AND run_id IN (SELECT run_id FROM result_tables)
);

-- Internal. A sum that is the same in any order, to nine decimal places.
CREATE OR REPLACE MACRO _total(x) AS sum((x * 1e9)::BIGINT) / 1e9;

-- The provinces formed since 1363 (member), the province each lay in before (area), and in which years.
CREATE OR REPLACE VIEW boundary_history AS
-- Qazvin alone had two holders. The catalog does not date its move, which is taken to be in 1373.
WITH earlier(member, area, year_to) AS (VALUES ('IR-26', 'IR-19', 1372))
SELECT a.split_from AS area, a.area AS member, coalesce(e.year_to + 1, 0) AS year_from, a.created - 1 AS year_to
FROM catalog_areas a LEFT JOIN earlier e ON e.member = a.area WHERE a.split_from IS NOT NULL
UNION ALL
SELECT area, member, 0, year_to FROM earlier;

-- The provinces of a Solar Hijri year (area), each with the provinces of today that it held (member).
CREATE OR REPLACE MACRO boundaries(as_of) AS TABLE
SELECT coalesce(h.area, a.area) AS area, a.area AS member
FROM catalog_areas a
LEFT JOIN boundary_history h ON h.member = a.area AND as_of BETWEEN h.year_from AND h.year_to
WHERE a.area_type = 'province' AND a.parent = 'IR'
ORDER BY ALL;

-- Internal. Each dataset's registry: the first name among it and those its descriptor links it with.
CREATE OR REPLACE MACRO _registries() AS TABLE
WITH links AS (
    SELECT dataset, unnest(json_extract_string(descriptor, '$.same_registry[*]')) AS other FROM catalog_datasets
)
SELECT dataset, min(other) AS registry FROM (
    SELECT dataset, dataset AS other FROM catalog_datasets
    UNION ALL FROM links UNION ALL SELECT other, dataset FROM links
) GROUP BY dataset;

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

-- Internal. How each table was made, in the ways that can part two years. A group's is that of its first member.
CREATE OR REPLACE MACRO _treatments() AS TABLE
WITH own AS MATERIALIZED (
    SELECT table_id, dataset, recipe, t.area, t.year, t.sex, {
        'dataset': dataset, 'closure': closure, 'children': rate_origin = 'outside',
        'completeness': CASE WHEN recipe IS NOT NULL
            THEN c.used IS NOT NULL AND NOT contains(coalesce(c.notes, ''), '"code":"no-completeness"') END
    } AS treatment
    FROM result_tables t JOIN result_runs USING (run_id)
    JOIN (SELECT table_id, rate_origin FROM result_table_rows WHERE age = 0) USING (table_id)
    LEFT JOIN result_completeness c ON c.used AND (c.run_id, c.area, c.year, c.sex) = (t.run_id, t.area, t.year, t.sex)
)
SELECT table_id, treatment FROM own
UNION ALL
SELECT g.table_id, treatment FROM result_group_tables g JOIN result_runs r USING (run_id)
JOIN own ON (own.dataset, own.recipe, own.area, own.year, own.sex)
    = (r.dataset, r.recipe, split_part(members, '+', 1), g.year, g.sex);

-- Internal. The notes on how two treatments differ, with commas between.
CREATE OR REPLACE MACRO _unlike(a, b) AS concat_ws(',',
    _note(a['dataset'] <> b['dataset'], {code: 'datasets-differ', first: a['dataset'], second: b['dataset']}),
    _note(a['completeness'] <> b['completeness'], {code: 'completeness-in-one'}),
    _note(a['children'] <> b['children'], {code: 'children-in-one'}),
    _note(a['closure'] <> b['closure'], {code: 'closures-differ', first: a['closure'], second: b['closure']})
);

-- Internal. One table for each registry, recipe, area, sex and year: of two, that of the dataset with more years, and
-- then the one with more age groups. `holds` lists the provinces formed later that lay inside the area and have no
-- table of their own.
CREATE OR REPLACE MACRO _series() AS TABLE
WITH tables AS MATERIALIZED (
    SELECT registry, concat_ws('/', registry, recipe) AS series, t.* EXCLUDE (e0_draws)
    FROM _tables() t
    JOIN _registries() USING (dataset)
    JOIN (SELECT dataset, recipe AS own, count(DISTINCT year) AS years FROM result_tables JOIN result_runs USING (run_id)
        GROUP BY ALL) held ON held.dataset = t.dataset AND own IS NOT DISTINCT FROM recipe
    JOIN (SELECT table_id, count(*) AS age_groups FROM _rows() GROUP BY table_id) USING (table_id)
    WHERE year IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY series, area, sex, year ORDER BY years DESC, age_groups DESC, table_id) = 1
), held AS (
    SELECT t.table_id, list(h.member ORDER BY h.member) AS inside
    FROM (SELECT *, unnest(string_split(coalesce(members, area), '+')) AS part FROM tables) t
    JOIN boundary_history h ON h.area = t.part AND t.year BETWEEN h.year_from AND h.year_to
    ANTI JOIN tables own ON own.series = t.series AND own.year = t.year AND own.sex = t.sex AND own.area = h.member
    GROUP BY t.table_id
)
SELECT tables.*, coalesce(inside, []) AS holds,
    -- The provinces of today that the table covers.
    array_to_string(list_sort(holds || string_split(coalesce(members, area), '+')), '+') AS ground
FROM tables LEFT JOIN held USING (table_id);

-- Internal. Each series back to its last change of boundaries.
CREATE OR REPLACE MACRO _unbroken_series() AS TABLE
FROM _series() QUALIFY ground = arg_max(ground, year) OVER (PARTITION BY series, area, sex);

-- Life expectancy of groups of areas, from their members' pooled rates: the groups of 1363, users' own, and
-- provinces on earlier boundaries, whose codes are joined with +. A group of 1363 here takes in villages and cities.
CREATE OR REPLACE VIEW group_life_expectancy AS
SELECT table_id, dataset, recipe, origin, area, year, sex, e0, e0_low, e0_high, closure, members
FROM _tables() WHERE members IS NOT NULL ORDER BY table_id;

-- The life tables behind group_life_expectancy: one row for each age group.
CREATE OR REPLACE VIEW group_life_tables AS
SELECT t.table_id, r.dataset, r.recipe, t.origin, t.area, t.year, t.sex, a.* EXCLUDE (run_id, table_id)
FROM result_group_tables t JOIN result_runs r USING (run_id) JOIN result_group_rows a USING (run_id, table_id);

-- Life expectancy of the provinces on the boundaries of a Solar Hijri year, in every year whose tables can be put on them.
CREATE OR REPLACE MACRO provinces_as_of(as_of) AS TABLE
SELECT t.table_id, t.dataset, t.recipe, t.origin, b.area, b.members, t.year, t.sex, t.e0, t.e0_low, t.e0_high
FROM (SELECT area, string_agg(member, '+' ORDER BY member) AS members FROM boundaries(as_of) GROUP BY area) b
JOIN _series() t ON t.ground = b.members AND t.area NOT IN (SELECT area FROM catalog_area_groups)
ORDER BY t.dataset, t.recipe, t.year, t.sex, b.area;
