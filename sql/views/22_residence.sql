-- Life tables of the towns and of the villages of an area: one row for each age group. A register may class a place
-- otherwise than the census does, which moves deaths between the two.
CREATE OR REPLACE VIEW residence_life_tables AS
SELECT t.table_id, r.dataset, r.recipe, t.origin, t.area, t.residence, t.year, t.sex, a.* EXCLUDE (run_id, table_id),
    t.period_start, t.period_end, t.closure
FROM result_residence_tables t JOIN result_runs r USING (run_id) JOIN result_residence_rows a USING (run_id, table_id);

-- One row for each of those tables.
CREATE OR REPLACE VIEW residence_life_expectancy AS
SELECT table_id, dataset, recipe, origin, area, residence, year, sex, ex AS e0, ex_low AS e0_low, ex_high AS e0_high,
    period_start, period_end, note, notes
FROM residence_life_tables JOIN (SELECT table_id, note, notes FROM result_residence_tables) USING (table_id)
WHERE age = 0;

-- The years by which e0 is higher in an area's towns than in its villages, with 95% limits from their joint draws.
CREATE OR REPLACE VIEW residence_gaps AS
WITH sides AS (FROM residence_life_expectancy JOIN (SELECT table_id, e0_draws FROM result_residence_tables) USING (table_id))
SELECT dataset, recipe, area, year, sex, u.e0 AS e0_urban, r.e0 AS e0_rural, u.e0 - r.e0 AS difference,
    coalesce(list_aggregate(list_transform(u.e0_draws, lambda drawn, at_draw: drawn::DOUBLE - r.e0_draws[at_draw]), 'quantile_cont', 0.025),
        difference - sqrt((u.e0 - u.e0_low) ** 2 + (r.e0_high - r.e0) ** 2)) AS difference_low,
    coalesce(list_aggregate(list_transform(u.e0_draws, lambda drawn, at_draw: drawn::DOUBLE - r.e0_draws[at_draw]), 'quantile_cont', 0.975),
        difference + sqrt((u.e0_high - u.e0) ** 2 + (r.e0 - r.e0_low) ** 2)) AS difference_high,
    r.table_id AS table_a, u.table_id AS table_b, u.origin, u.note, u.notes
FROM (FROM sides WHERE residence = 'urban') u JOIN (FROM sides WHERE residence = 'rural') r
    USING (dataset, recipe, area, year, sex);

-- The columns of cause_measures, for the towns and for the villages.
CREATE OR REPLACE VIEW residence_causes AS
SELECT r.dataset, r.recipe, t.area, t.residence, t.year, t.sex,
    c.* EXCLUDE (run_id, share_by_age, deleted_ex_by_age), t.origin
FROM result_causes c JOIN result_runs r USING (run_id) JOIN result_residence_tables t USING (table_id);

-- Areas whose deaths count for another county's tables: other spellings, districts, and counties that the census lacks.
CREATE OR REPLACE VIEW county_parts AS
SELECT DISTINCT r.dataset, p.* EXCLUDE (run_id) FROM result_county_parts p JOIN result_runs r USING (run_id);

-- The outlines of areas for maps, as GeoJSON, with the credit that a map must give.
CREATE OR REPLACE VIEW outlines AS
SELECT * EXCLUDE (run_id) FROM result_outlines;
