-- Probabilities of dying before 1 and 5 from registered births and deaths, uncorrected: by cohort and by period.
CREATE OR REPLACE VIEW child_mortality_from_births AS
SELECT r.dataset, r.recipe, c.* EXCLUDE (run_id) FROM result_child_mortality c JOIN result_runs r USING (run_id);

-- Healthy life expectancy by Sullivan's method, for each life table that a loaded prevalence fits.
CREATE OR REPLACE VIEW healthy_life_expectancy AS
SELECT h.table_id, r.dataset, r.recipe, t.origin, t.area, t.year, t.sex, h.prevalence_dataset, h.series,
    h.prevalence_area, h.prevalence_year, h.age, a.n, h.prevalence, a.ex, h.healthy_ex,
    a.ex - h.healthy_ex AS unhealthy_ex
FROM result_healthy_rows h
JOIN result_runs r USING (run_id)
JOIN result_tables t USING (table_id)
JOIN result_table_rows a USING (table_id, age);

-- Life tables of birth cohorts, from the age each had reached in the first period table.
CREATE OR REPLACE VIEW cohort_tables AS
SELECT r.dataset, r.recipe, c.* EXCLUDE (run_id) FROM result_cohort_rows c JOIN result_runs r USING (run_id);
