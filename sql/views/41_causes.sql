-- Internal. The fault of a cause that the sex or the age group rules out, or null.
CREATE OR REPLACE MACRO _impossible(sex, age, n, only_sex, youngest, oldest) AS CASE
    WHEN sex IN ('male', 'female') AND sex <> only_sex THEN 'impossible-for-sex'
    WHEN age + n <= youngest OR age > oldest THEN 'impossible-for-age' END;

-- How each label of a cause was read: its ICD-10 code, its chapter, and what is wrong with it.
CREATE OR REPLACE VIEW cause_codes AS
SELECT r.dataset, c.* EXCLUDE (run_id) FROM result_cause_codes c JOIN result_runs r USING (run_id);

-- Internal. Deaths as loaded, with their chapter and the fault of their cause, for the datasets that are computed.
CREATE OR REPLACE MACRO _checked_deaths() AS TABLE
SELECT dataset, file, sheet, source_row, area, year, sex, age, n, cause, chapter, chapter_name, chapter_name_fa,
    CASE WHEN cause IS NULL THEN 'not-stated'
        ELSE coalesce(_impossible(sex, age, n, only_sex, youngest, oldest), c.fault) END AS fault, deaths
FROM registrations LEFT JOIN cause_codes c USING (dataset, cause) WHERE dataset IN (SELECT dataset FROM cause_codes);

-- Registered deaths in each chapter of ICD-10, never corrected. It needs no population. A null name was not stated.
CREATE OR REPLACE VIEW deaths_by_chapter AS
SELECT dataset, area, year, sex, chapter, chapter_name, chapter_name_fa, sum(deaths::DECIMAL(18, 6))::DOUBLE AS deaths
FROM _checked_deaths() WHERE dataset IN (SELECT dataset FROM cause_codes WHERE chapter IS NOT NULL) GROUP BY ALL;

-- The rows of your files whose cause is missing, invalid, ill-defined, or impossible for the sex or age.
CREATE OR REPLACE VIEW cause_faults AS
SELECT * EXCLUDE (chapter, chapter_name, chapter_name_fa) FROM _checked_deaths() WHERE fault IS NOT NULL AND deaths > 0;

-- The share of registered deaths whose cause has each fault. An area's row takes in the parts of it that were loaded.
CREATE OR REPLACE VIEW cause_quality AS
WITH own AS (
    SELECT dataset, area, year, fault, sum(deaths::DECIMAL(18, 6)) AS dead FROM _checked_deaths() GROUP BY ALL
), summed AS (
    SELECT dataset, holder AS area, year, sum(dead)::DOUBLE AS deaths,
        sum(_if(fault = 'not-stated', dead, 0))::DOUBLE AS not_stated, sum(_if(fault = 'invalid', dead, 0))::DOUBLE AS invalid,
        sum(_if(fault = 'ill-defined', dead, 0))::DOUBLE AS ill_defined,
        sum(_if(starts_with(fault, 'impossible'), dead, 0))::DOUBLE AS impossible,
        sum(_if(fault IS NULL, dead, 0))::DOUBLE AS usable
    FROM own JOIN _holders() h ON h.area = own.area
    -- One province's deaths must not pass for the nation's.
    WHERE holder <> 'IR' OR own.area = 'IR' OR dataset IN (
        SELECT dataset FROM result_tables JOIN result_runs USING (run_id) WHERE area = 'IR')
    GROUP BY dataset, holder, year
)
SELECT dataset, area, year, deaths, not_stated / deaths AS not_stated_share, invalid / deaths AS invalid_share,
    ill_defined / deaths AS ill_defined_share, impossible / deaths AS impossible_share, usable / deaths AS usable_share
FROM summed WHERE deaths > 0 ORDER BY dataset, area, year;

-- Multiple-decrement and cause-deleted life tables: one row for each table, cause and age group.
CREATE OR REPLACE VIEW cause_tables AS
WITH groups AS (
    SELECT table_id, age, n, nqx, lx, ndx, ex, row_number() OVER (PARTITION BY table_id ORDER BY age) AS place
    FROM result_table_rows WHERE table_id IN (SELECT table_id FROM result_causes)
), shared AS (
    SELECT c.table_id, r.dataset, r.recipe, t.origin, t.area, t.year, t.sex, cause_dataset, cause, cause_fa, age, n,
        nqx, lx, ndx, ex, share_by_age[place] AS cause_share, deleted_ex_by_age[place] AS deleted_ex,
        _if(n IS NULL, 1, 1 - (1 - nqx) ** (1 - cause_share)) AS deleted_nqx
    FROM result_causes c JOIN result_runs r USING (run_id) JOIN result_tables t USING (table_id)
    JOIN groups USING (table_id)
)
SELECT table_id, dataset, recipe, origin, area, year, sex, cause_dataset, cause, age, n, nqx, ex, cause_share,
    cause_share * nqx AS cause_nqx, cause_share * ndx AS cause_ndx,
    sum(cause_share * ndx) OVER (ages ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING) / lx AS eventual_share,
    deleted_nqx,
    first(lx) OVER ages * coalesce(product(1 - deleted_nqx) OVER (ages ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 1)
        AS deleted_lx,
    deleted_ex, deleted_ex - ex AS years_gained, cause_fa
FROM shared WINDOW ages AS (PARTITION BY table_id, dataset, recipe, area, year, sex, cause ORDER BY age);

-- What each cause costs, with 95% limits: one row for each life table and cause. Its deaths are the recipe's
-- corrected deaths, and counted_deaths are those registered.
CREATE OR REPLACE VIEW cause_measures AS
SELECT r.dataset, r.recipe, t.area, t.year, t.sex, cause, deaths, share, standardised_rate, yll, e0_gain, cause_fa,
    deaths_low, deaths_high, share_low, share_high, standardised_rate_low, standardised_rate_high, yll_low, yll_high,
    e0_gain_low, e0_gain_high, share_redistributed, counted_deaths, table_id, t.origin, cause_dataset, c.note, c.notes
FROM result_causes c JOIN result_runs r USING (run_id) JOIN result_tables t USING (table_id) WHERE share IS NOT NULL;

-- SDG 3.4.1: the chance of dying from 30 to 70 of I00-I99, C00-C97, E10-E14 or J30-J98, if no other cause acted.
CREATE OR REPLACE VIEW premature_ncd AS
SELECT r.dataset, r.recipe, t.area, t.year, t.sex, q30_70, q30_70_low, q30_70_high, q30_70_redistributed, table_id,
    t.origin, cause_dataset, c.note, c.notes
FROM result_premature_ncd c JOIN result_runs r USING (run_id) JOIN result_tables t USING (table_id);

-- Each cause's corrected deaths in broad groups of ages, with its share of the group and its rank there.
CREATE OR REPLACE VIEW causes_by_age AS
WITH cells AS (
    SELECT table_id, dataset, recipe, origin, area, year, sex, cause, cause_fa, c.age, c.n,
        list_max(list_filter([0, 5, 15, 30, 50, 70], lambda first_age: first_age <= c.age)) AS band,
        cause_share * nmx * exposure AS dead
    FROM cause_tables c JOIN (SELECT table_id, age, nmx, exposure FROM result_table_rows) USING (table_id, age)
), bands AS (
    SELECT table_id, dataset, recipe, origin, area, year, sex, cause, cause_fa, min(age) AS age,
        _if(count(n) = count(*), sum(n), NULL)::INTEGER AS n, _total(dead) AS deaths
    FROM cells GROUP BY table_id, dataset, recipe, origin, area, year, sex, cause, cause_fa, band
    HAVING count(dead) = count(*)
)
SELECT *, deaths / sum(deaths) OVER same_ages AS share, (row_number() OVER (same_ages ORDER BY deaths DESC, cause))::INTEGER AS rank
FROM bands WHERE deaths > 0 WINDOW same_ages AS (PARTITION BY table_id, dataset, recipe, area, year, sex, age);
