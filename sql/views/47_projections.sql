-- The population of each area of the series, projected under the medium assumptions: one row for each year from the
-- last count. It is modelled. The people are those of mid-year, and the births, deaths and migrants are those of the
-- twelve months before, registered or not. The note gives the assumptions, and says what the limits cover.
CREATE OR REPLACE VIEW projections AS
SELECT area, name_en, p.* EXCLUDE (run_id, area, note, notes), 'model' AS origin, r.dataset AS registry, r.recipe,
    concat_ws('/', run_id, area, year) AS table_id, p.note, notes
FROM result_projections p JOIN result_runs r USING (run_id) JOIN catalog_areas USING (area) ORDER BY area, year;

-- The same by sex and five-year age group, to seven digits.
CREATE OR REPLACE VIEW projections_by_age AS
SELECT area, name_en, year, sex, unnest(start_by_age)::INTEGER AS age,
    (unnest(start_by_age[2:]) - unnest(start_by_age))::INTEGER AS n, unnest(population_by_age)::DOUBLE AS population,
    unnest(population_low_by_age)::DOUBLE AS population_low, unnest(population_high_by_age)::DOUBLE AS population_high,
    'model' AS origin, concat_ws('/', run_id, area, year) AS table_id
FROM result_projected_ages JOIN catalog_areas USING (area);
