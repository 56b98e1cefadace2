-- Every file ever loaded, with when it was replaced or removed.
CREATE OR REPLACE VIEW files AS
SELECT f.file_id, f.dataset, f.file, f.sha256, f.bytes, s.url, f.options, f.state, f.loaded_at, f.ended_at, f.note
FROM catalog_files f
LEFT JOIN catalog_sources s ON s.dataset = f.dataset AND s.file = f.file;

-- The catalog: one row a dataset, loaded or not.
CREATE OR REPLACE VIEW datasets AS
WITH held AS (
    SELECT dataset, count(*) AS files,
        CASE WHEN count(*) = 1 THEN min(sha256)
            ELSE sha256(string_agg(sha256, '' ORDER BY file, sha256)) END AS checksum
    FROM catalog_files WHERE state = 'current' GROUP BY dataset
), listed AS (
    SELECT dataset, count(*) AS files FROM catalog_sources GROUP BY dataset
)
SELECT d.dataset, d.title_en, d.title_fa, d.availability,
    CASE WHEN held.files IS NULL THEN 'not loaded' WHEN held.files < listed.files THEN 'partly loaded'
        ELSE 'loaded' END AS status,
    d.origin, d.citation AS source, d.terms, d.period, d.coverage, d.caveats, d.caveats_fa,
    coalesce(held.files, 0) AS files, held.checksum,
    nullif(array_to_string(json_extract_string(d.descriptor, '$.made_from[*]'), chr(10)), '') AS made_from
FROM catalog_datasets d LEFT JOIN held USING (dataset) LEFT JOIN listed USING (dataset);

-- Areas, with their names in both languages and their boundary history.
CREATE OR REPLACE VIEW areas AS
SELECT area, name_en, name_fa, area_type, parent, created, split_from, note FROM catalog_areas;

-- Groups of areas: the populations of the 1363 study in today's provinces, and users' own.
CREATE OR REPLACE VIEW area_groups AS
SELECT area, member FROM catalog_area_groups;

-- The recipes that results were computed with, as they were written.
CREATE OR REPLACE VIEW recipes AS
SELECT recipe, built_in, toml FROM catalog_recipes;

-- Which files and settings gave which table, forecasts included: one row for each table and input file.
CREATE OR REPLACE VIEW lineage AS
SELECT t.table_id, r.dataset, r.recipe, t.origin, i.role, i.input_dataset, f.file, f.sha256, f.url, f.options,
    r.settings, r.version
FROM (
    SELECT run_id, table_id, origin FROM result_tables
    UNION ALL SELECT run_id, concat_ws('/', run_id, area, year, sex), 'model' FROM result_forecasts
    UNION ALL SELECT run_id, concat_ws('/', run_id, area, year, sex), 'model' FROM result_provisional
    UNION ALL SELECT run_id, concat_ws('/', run_id, area, year), 'model' FROM result_projections
) t
JOIN result_runs r USING (run_id)
JOIN result_run_inputs i USING (run_id)
JOIN files f ON f.dataset = i.input_dataset AND f.state = 'current';
