-- Every life table against the nine families, in each age band: Brass's line through the logits of survival
-- from from_age, at the family's level nearest the table's e0. Rank 1 has the smallest ssr.
CREATE OR REPLACE VIEW model_fits AS
SELECT f.* EXCLUDE (run_id), e.dataset, e.recipe, t.origin, t.area, t.year, t.sex
FROM result_model_fits f JOIN result_tables t USING (table_id) JOIN result_runs e ON e.run_id = t.run_id;

-- The model tables that each life table is compared with in model_fits: every family at its level.
CREATE OR REPLACE VIEW model_schedules AS
SELECT f.table_id, s.system, s.family, s.level, s.sex, s.age, s.n, s.nmx, s.lx, s.source
FROM (SELECT DISTINCT table_id, families, family, level FROM result_model_fits) f
JOIN result_tables t USING (table_id)
JOIN result_model_schedules s USING (families, family, level, sex);

-- The points behind model_fits: the table's logit, the family's, and the fitted one, at each age.
CREATE OR REPLACE VIEW model_residuals AS
WITH own AS (
    -- Gathered by table first: joined age by age, the planner may pair every table with every level.
    SELECT table_id, map_from_entries(list((age, lx))) AS own FROM result_table_rows GROUP BY table_id
), model AS (
    SELECT families, family, level, sex, map_from_entries(list((age, lx))) AS model
    FROM result_model_schedules GROUP BY ALL
), survival AS (
    SELECT f.*, unnest(list_transform(range(from_age + 5, to_age + 1, 5), lambda x: {
        age: x::INTEGER, own: own[x::INTEGER] / own[from_age], model: model[x::INTEGER] / model[from_age]
    }), recursive := true)
    FROM result_model_fits f JOIN result_tables USING (table_id) JOIN own USING (table_id)
    JOIN model USING (families, family, level, sex)
), logits AS (
    SELECT *, CASE WHEN own > 0 AND own < 1 THEN ln((1 - own) / own) / 2 END AS observed,
        CASE WHEN model > 0 AND model < 1 THEN ln((1 - model) / model) / 2 END AS standard_logit
    FROM survival
)
SELECT table_id, system, family, ages, age, observed, alpha + beta * standard_logit AS fitted,
    observed - fitted AS residual, residual * residual AS squared_residual, standard_logit, rank, level, source
FROM logits WHERE observed IS NOT NULL AND standard_logit IS NOT NULL;

-- The line behind each table of a recipe that has a [model], such as study-1363.
CREATE OR REPLACE VIEW model_parameters AS
SELECT * EXCLUDE (run_id) FROM result_model_parameters;

-- Lines of equal e0, 45q15 and 20q60 over (l5, l60) in WHO's modified logit. Join each line's points in order.
CREATE OR REPLACE VIEW isoclines AS
SELECT * EXCLUDE (run_id) FROM result_isoclines;

-- The standard named iran, with the modified logit's γ and θ: estimated from the provinces' corrected rates.
CREATE OR REPLACE VIEW iranian_standard AS
SELECT * EXCLUDE (run_id) FROM result_iranian_standard;
