-- Internal. The datasets that are our own bundled estimates. They have no deaths and no exposure.
CREATE OR REPLACE MACRO _estimates() AS TABLE
SELECT dataset FROM catalog_datasets WHERE json_extract_string(descriptor, '$.reader') = 'estimates';

-- The recipe that comparisons use unless told otherwise: adjusted, or registered where only that has been computed.
CREATE OR REPLACE MACRO default_recipe() AS (
    SELECT coalesce(first(recipe ORDER BY dataset IN (FROM _estimates()), _recipe_order(recipe)), 'registered')
    FROM result_runs WHERE _recipe_order(recipe) < 3 AND run_id IN (SELECT run_id FROM result_tables)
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

-- Internal. The codes of Iran's provinces.
CREATE OR REPLACE MACRO _provinces() AS TABLE
SELECT area FROM catalog_areas WHERE area_type = 'province' AND parent = 'IR';

-- The provinces of a Solar Hijri year (area), each with the provinces of today that it held (member).
CREATE OR REPLACE MACRO boundaries(as_of) AS TABLE
SELECT coalesce(h.area, a.area) AS area, a.area AS member
FROM catalog_areas a
LEFT JOIN boundary_history h ON h.member = a.area AND as_of BETWEEN h.year_from AND h.year_to
WHERE a.area IN (FROM _provinces())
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

-- Internal. The tables that may be compared with one another. A selection has one table for each area, year and sex.
-- `scope` says what makes a selection: 'series' is the view series, 'registry' is the best tables of each registry
-- and recipe, and 'dataset' is all the tables of each dataset and recipe.
CREATE OR REPLACE MACRO _selected(scope) AS TABLE
WITH named AS MATERIALIZED (
    SELECT *, CASE scope WHEN 'series' THEN 'series' WHEN 'registry' THEN concat_ws('/', registry, recipe)
        ELSE concat_ws('/', dataset, recipe) END AS selection
    FROM _preferred_tables() JOIN _registries() USING (dataset)
    WHERE CASE scope WHEN 'series' THEN in_series WHEN 'registry' THEN year IS NOT NULL ELSE true END
), tables AS MATERIALIZED (
    -- Not an alias of the same SELECT: in a macro, DuckDB would first look for the name among the caller's columns.
    SELECT * EXCLUDE (merit, in_series) FROM named
    WHERE table_id IN (SELECT min({'merit': merit, 'id': table_id})['id'] FROM named GROUP BY selection, area, year, sex)
), held AS (
    SELECT t.table_id, list(h.member ORDER BY h.member) AS inside
    FROM (SELECT *, unnest(string_split(coalesce(members, area), '+')) AS part FROM tables) t
    JOIN boundary_history h ON h.area = t.part AND t.year BETWEEN h.year_from AND h.year_to
    ANTI JOIN tables own ON own.selection = t.selection AND own.year = t.year AND own.sex = t.sex AND own.area = h.member
    GROUP BY t.table_id
), placed AS MATERIALIZED (
    -- `holds` lists the provinces formed later that lay inside the area and have no table of their own. `ground` is
    -- the provinces of today that the table covers.
    SELECT tables.*, coalesce(inside, []) AS holds,
        array_to_string(list_sort(holds || string_split(coalesce(members, area), '+')), '+') AS ground
    FROM tables LEFT JOIN held USING (table_id)
), latest AS (SELECT selection, area, sex, arg_max(ground, year) AS ground FROM placed GROUP BY ALL)
SELECT p.*, p.ground = latest.ground AS on_latest_boundaries
FROM placed p JOIN latest ON (latest.selection, latest.area, latest.sex) = (p.selection, p.area, p.sex);

-- Internal. The same with each table's peers, which are the areas of its kind with the same parent, and with the
-- parent's table. Areas without a parent are peers within their own dataset. Pooled provinces have no peers.
CREATE OR REPLACE MACRO _with_peers(scope) AS TABLE
WITH unlike AS (
    -- A county that was left uncorrected is a peer only of others that were. One with its neighbours' level has none.
    SELECT dataset, recipe, area, year, sex, method AS left_as FROM completeness SEMI JOIN (
        FROM catalog_areas WHERE area_type = 'county') USING (area)
    WHERE used AND (method = 'neighbours' OR contains(notes, '"code":"no-completeness"'))
), selected AS MATERIALIZED (FROM _selected(scope)),
firsts AS (SELECT selection, area, min(dataset) AS first_dataset FROM selected GROUP BY ALL),
tables AS MATERIALIZED (
    SELECT t.*, parent,
        selection || '/' || area_type || '/' || coalesce(parent, first_dataset)
            || CASE WHEN left_as IS NULL THEN '' WHEN left_as <> 'neighbours' THEN '/uncorrected' END AS peers
    FROM selected t LEFT JOIN firsts USING (selection, area)
    LEFT JOIN unlike USING (dataset, recipe, area, year, sex) LEFT JOIN catalog_areas USING (area)
), parents AS (
    -- A parent's table from a dataset that none of its parts has would differ from them by its method.
    SELECT part.peers, p.year, p.sex, p.table_id AS parent_table, p.e0 AS parent_e0
    FROM (SELECT DISTINCT peers, selection, parent, dataset, sex FROM tables) part
    JOIN tables p ON (p.selection, p.area, p.dataset, p.sex) = (part.selection, part.parent, part.dataset, part.sex)
)
FROM tables LEFT JOIN parents USING (peers, year, sex);

-- Internal. Each area with itself and with every area that holds it.
CREATE OR REPLACE MACRO _holders() AS TABLE
WITH RECURSIVE up(area, holder) AS (
    SELECT area, area FROM catalog_areas
    UNION SELECT up.area, a.parent FROM up JOIN catalog_areas a ON a.area = up.holder WHERE a.parent IS NOT NULL
) FROM up;

-- The life tables of crisis years, such as those of a pandemic, which trends and forecasts leave out. A crisis is found
-- in the series of the area or of one that holds it. Where the series lacks the year, it is found in the table's registry.
CREATE OR REPLACE VIEW crisis_tables AS
WITH tables AS MATERIALIZED (
    SELECT table_id, dataset, recipe, concat_ws('/', registry, recipe) AS source, area, year, sex,
        split_part(area, '+', 1) AS place
    FROM _tables() JOIN _registries() USING (dataset)
), found AS MATERIALIZED (FROM result_crises JOIN tables USING (table_id))
SELECT table_id, dataset, recipe, area, year, sex FROM tables
WHERE (place, year) IN (SELECT (h.area, year) FROM found JOIN _holders() h ON holder = found.area WHERE in_series)
    OR (source, place, year) IN (
        SELECT (source, area, year) FROM found ANTI JOIN (FROM _preferred_tables() WHERE in_series) USING (area, year))
ORDER BY table_id;

-- Life expectancy of groups of areas, from their members' pooled rates: the groups of 1363, users' own, and
-- provinces on earlier boundaries, whose codes are joined with +. A group of 1363 here takes in villages and cities.
CREATE OR REPLACE VIEW group_life_expectancy AS
SELECT table_id, dataset, recipe, origin, area, year, sex, e0, e0_low, e0_high, closure, members, note, notes
FROM _tables() LEFT JOIN _cautions() USING (table_id) WHERE members IS NOT NULL ORDER BY table_id;

-- The life tables behind group_life_expectancy: one row for each age group.
CREATE OR REPLACE VIEW group_life_tables AS
SELECT t.table_id, r.dataset, r.recipe, t.origin, t.area, t.year, t.sex, a.* EXCLUDE (run_id, table_id)
FROM result_group_tables t JOIN result_runs r USING (run_id) JOIN result_group_rows a USING (run_id, table_id);

-- Life expectancy of the provinces on the boundaries of a Solar Hijri year, in every year whose tables can be put on them.
CREATE OR REPLACE MACRO provinces_as_of(as_of) AS TABLE
SELECT t.table_id, t.dataset, t.recipe, t.origin, b.area, b.members, t.year, t.sex, t.e0, t.e0_low, t.e0_high,
    said.note, said.notes
FROM (SELECT area, string_agg(member, '+' ORDER BY member) AS members FROM boundaries(as_of) GROUP BY area) b
JOIN _selected('registry') t ON t.ground = b.members AND t.area NOT IN (SELECT area FROM catalog_area_groups)
LEFT JOIN _cautions() said USING (table_id)
ORDER BY t.dataset, t.recipe, t.year, t.sex, b.area;
