-- The points behind each estimate of completeness, and the line fitted to them.
CREATE OR REPLACE VIEW completeness_points AS
SELECT r.dataset, r.recipe, p.* EXCLUDE (run_id)
FROM result_completeness_points p JOIN result_runs r USING (run_id);

-- Life expectancy at birth after each of a recipe's corrections, from the registered value to the table's own.
CREATE OR REPLACE VIEW correction_steps AS
SELECT r.dataset, r.recipe, s.* EXCLUDE (run_id),
    coalesce(s.e0 - lag(s.e0) OVER steps, 0) AS step_change, s.e0 - first(s.e0) OVER steps AS from_registered
FROM result_correction_steps s JOIN result_runs r USING (run_id)
WINDOW steps AS (PARTITION BY s.run_id, s.area, s.year, s.sex ORDER BY s.step_order);

-- Life expectancy at birth under each alternative that a recipe names, beside the recipe's own.
CREATE OR REPLACE VIEW sensitivity AS
SELECT r.dataset, r.recipe, s.* EXCLUDE (run_id), a.ex AS recipe_e0, s.e0 - a.ex AS from_recipe,
    s.e0 - registered.e0 AS from_registered
FROM result_sensitivity s
JOIN result_runs r USING (run_id)
JOIN result_tables t USING (run_id, area, year, sex)
JOIN result_table_rows a ON a.run_id = t.run_id AND a.table_id = t.table_id AND a.age = 0
LEFT JOIN result_correction_steps registered ON registered.step = 'registered'
    AND (registered.run_id, registered.area, registered.year, registered.sex) = (s.run_id, s.area, s.year, s.sex);

-- Indices of age misreporting: Whipple's (1 is none), Myers' (0 is none) and the UN's (under 20 is accurate).
CREATE OR REPLACE VIEW age_indices AS
SELECT r.dataset, i.* EXCLUDE (run_id) FROM result_age_indices i JOIN result_runs r USING (run_id);

-- Each row of bursts by age.
CREATE OR REPLACE VIEW bursts_by_age AS
SELECT r.dataset, r.recipe, b.* EXCLUDE (run_id) FROM result_bursts b JOIN result_runs r USING (run_id);

-- Months with far more deaths than expected. A backlog's deaths are removed from the recipe's tables, a real
-- burst's stay, and an unclear one's stay and widen the limits. The raw tables keep them all. Deaths are
-- removed only at the ages that were struck, so `removed` may exceed `deaths - expected`. A slow backlog, which is
-- spread over years, has a row for each year with no month.
CREATE OR REPLACE VIEW bursts AS
SELECT dataset, recipe, area, year, month, sex, sum(deaths::DECIMAL(18, 6))::DOUBLE AS deaths,
    sum(expected::DECIMAL(18, 6))::DOUBLE AS expected, verdict, sum(removed::DECIMAL(18, 6))::DOUBLE AS removed,
    note, notes
FROM bursts_by_age GROUP BY ALL ORDER BY ALL;

-- Years from which an area's registered deaths cannot be set plainly against those before: a step in their level, a
-- change of territory, or a step where another dataset continues the register. Changes across one have a note.
CREATE OR REPLACE VIEW breaks AS
SELECT r.dataset, r.recipe, b.* EXCLUDE (run_id) FROM result_breaks b JOIN result_runs r USING (run_id) ORDER BY ALL;
