-- Life tables, loaded and computed: one row for each age group.
CREATE OR REPLACE VIEW life_tables AS
SELECT t.table_id, r.dataset, r.recipe, t.origin, t.area, t.year,
    year(t.period_start + ((t.period_end - t.period_start) // 2)::INTEGER)::INTEGER AS year_ce, t.sex,
    a.age, a.n, a.nmx, a.nqx, a.nax, a.lx, a.ndx, a.nlx, a.tx, a.ex, a.ex_low, a.ex_high,
    a.deaths, a.exposure, t.period_start, t.period_end, t.closure, a.note, a.notes, a.rate_origin
FROM result_tables t JOIN result_runs r USING (run_id) JOIN result_table_rows a USING (run_id, table_id);

-- One row for each life table. An index is null where the table's age groups do not give it.
CREATE OR REPLACE VIEW life_expectancy AS
WITH indices AS (
    SELECT table_id,
        max(ex) FILTER (age = 0) AS e0, max(ex_low) FILTER (age = 0) AS e0_low,
        max(ex_high) FILTER (age = 0) AS e0_high, max(ex) FILTER (age = 60) AS e60,
        1 - max(lx) FILTER (age = 1) / max(lx) FILTER (age = 0) AS q0_1,
        1 - max(lx) FILTER (age = 5) / max(lx) FILTER (age = 0) AS q0_5,
        1 - max(lx) FILTER (age = 60) / max(lx) FILTER (age = 15) AS q15_45,
        1 - max(lx) FILTER (age = 80) / max(lx) FILTER (age = 60) AS q60_20,
        max(age) AS open_age
    FROM result_table_rows GROUP BY table_id
)
SELECT t.table_id, r.dataset, r.recipe, t.origin, t.area, t.year,
    year(t.period_start + ((t.period_end - t.period_start) // 2)::INTEGER)::INTEGER AS year_ce, t.sex,
    i.* EXCLUDE (table_id), t.closure, t.period_start, t.period_end, t.extrapolated, t.published_columns, t.note,
    t.notes, t.grade
FROM result_tables t JOIN result_runs r USING (run_id) JOIN indices i USING (table_id);

-- Estimates of the share of deaths registered, and whether the recipe used each.
CREATE OR REPLACE VIEW completeness AS
SELECT r.dataset, r.recipe, c.* EXCLUDE (run_id) FROM result_completeness c JOIN result_runs r USING (run_id);

-- What is wrong or doubtful in the data, and what a recipe did about it.
CREATE OR REPLACE VIEW findings AS
SELECT r.dataset, f.* EXCLUDE (run_id, notes), r.recipe, f.notes
FROM result_findings f JOIN result_runs r USING (run_id);
