-- The saved releases, oldest first. `tables` counts the life tables, and the years are those of the series.
CREATE OR REPLACE VIEW releases AS
SELECT release, saved_at, version, tables, year_from, year_to, note, checksum, bytes
FROM (SELECT *, rowid AS position FROM release_list)
JOIN (SELECT release, sum(octet_length(parquet))::BIGINT AS bytes FROM release_archive GROUP BY ALL) USING (release)
JOIN (
    SELECT release, (count(*) FILTER (from_view = 'life_expectancy'))::INTEGER AS tables,
        min(year) FILTER (from_view = 'series') AS year_from, max(year) FILTER (from_view = 'series') AS year_to
    FROM release_estimates GROUP BY ALL
) USING (release)
ORDER BY saved_at, position;

-- The view series as it was when each release was saved.
CREATE OR REPLACE VIEW release_series AS
SELECT release, area, name_en, name_fa, year, sex, e0, e0_low, e0_high, e60, q0_5, q15_45, table_id, dataset, recipe,
    grade, origin
FROM release_estimates WHERE from_view = 'series' ORDER BY release, area, year, sex;

-- The files, checksums, settings and version behind each life table of a release.
CREATE OR REPLACE VIEW release_lineage AS
SELECT release, table_id, input_kind, input, input_value
FROM release_estimates JOIN release_inputs USING (release, run_id) WHERE from_view = 'life_expectancy';
