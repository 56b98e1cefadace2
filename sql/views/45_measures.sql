-- Death rates per 100,000, standardised to WHO's world population in five-year groups that end at oldest+. Limits are
-- Dobson's, and are given only where the rates are as registered.
CREATE OR REPLACE MACRO standardised_to(oldest) AS TABLE
WITH own AS MATERIALIZED (FROM _rows() JOIN (SELECT table_id, closure FROM _tables()) USING (table_id)),
standard AS MATERIALIZED (
    SELECT age, value AS people FROM figures WHERE dataset = 'model-constants' AND file = 'who_standard_population.csv'
), placed AS (
    SELECT *, list_max(list_filter(starts, lambda first_age: first_age <= age)) AS start
    FROM own JOIN (
        SELECT table_id, list(age) AS starts FROM own WHERE age % 5 = 0 AND age <= least(oldest, 100) GROUP BY table_id
    ) USING (table_id)
), grouped AS (
    SELECT table_id, start, _if(count(n) = count(*), start + sum(n), 999) AS finish, _total(deaths) AS died,
        _if(count(exposure) = count(*), _total(exposure), NULL) AS lived,
        _if(lived > 0 AND (count(n) = count(*) OR bool_and(closure = '1/m')),
            _total(nmx * exposure) / lived, _total(nmx * nlx) / _total(nlx)) AS rate
    FROM placed GROUP BY table_id, start
), weighted AS (
    SELECT g.*, 1e5 * (
        SELECT _total(_if(age >= start AND age < finish, people, 0)) / _total(people) FROM standard
    ) AS weight FROM grouped g
), totals AS (
    SELECT table_id, max(start) AS open_age, _total(weight * rate) AS standardised_rate, _total(died) AS died_in_all,
        _if(count(lived) = count(*), 1e5 * died_in_all / _total(lived), NULL) AS crude_rate,
        _if(table_id IN (FROM _uncorrected()), sqrt(_total(died * (weight / lived) ** 2) / died_in_all), NULL) AS per_death,
        -- Byar's limits of a Poisson count.
        died_in_all * (1 - 1 / (9 * died_in_all) - 1.959963984540054 / 3 / sqrt(died_in_all)) ** 3 AS fewest,
        (died_in_all + 1) * (1 - 1 / (9 * died_in_all + 9) + 1.959963984540054 / 3 / sqrt(died_in_all + 1)) ** 3 AS most
    FROM weighted GROUP BY table_id
)
SELECT table_id, dataset, recipe, origin, area, year, sex, standardised_rate,
    standardised_rate + per_death * (fewest - died_in_all) AS standardised_rate_low,
    standardised_rate + per_death * (most - died_in_all) AS standardised_rate_high, crude_rate, open_age
FROM totals JOIN _tables() USING (table_id) WHERE members IS DISTINCT FROM area ORDER BY table_id;

-- Death rates per 100,000 in WHO's world standard population, to 80+ so that all years are alike. standardised_to
-- takes another open age. Limits are given only where the rates are as registered.
CREATE OR REPLACE VIEW standardised_rates AS
FROM standardised_to(80);

-- Internal. The shape of the open group if its rates rise 10% a year of age, for a range of life expectancies.
CREATE OR REPLACE MACRO _open_shapes() AS TABLE
WITH curves AS (
    SELECT i, exp(-8 + i / 30) AS level, ln(1 + 25 / level) / 200 AS step, (j + 0.5) * step AS t,
        level * (exp(t) - 1) AS hazard, exp(-hazard) * step AS lived
    FROM range(390) levels(i), range(200) times(j)
)
SELECT _total(lived) / ln(1.1) AS expectancy, _total(lived * hazard) / _total(lived) AS disparity,
    2 * _total(lived * t * 1e3) / 1e3 / _total(lived) ** 2 - 1 AS variance,
    _total(lived * exp(-hazard)) / _total(lived) AS pairs
FROM curves GROUP BY i
UNION ALL SELECT 0, 1, 1, 0.5;

-- How unequal the lengths of life are in each table. Deaths are spread evenly about nax within a group, and rates
-- rise 10% a year within the open one.
CREATE OR REPLACE VIEW lifespan_inequality AS
WITH shares AS (
    SELECT r.table_id, r.age, r.n, r.nax, r.ex, r.lx / b.lx AS alive, coalesce(next.lx / b.lx, 0) AS after,
        next.ex AS ex_after, alive - after AS dying, 2 * least(r.nax, r.n - r.nax) AS spread
    FROM _rows() r JOIN _rows() b ON b.table_id = r.table_id AND b.age = 0
    LEFT JOIN _rows() next ON next.table_id = r.table_id AND next.age = r.age + r.n
), parts AS (
    SELECT table_id, age, dying, age + nax AS at_death, ex + nax / n * (ex_after - ex) AS lost, spread ** 2 / 12 AS variance,
        (nax - spread / 2) * alive ** 2 + spread * (alive ** 2 + alive * after + after ** 2) / 3
            + (n - nax - spread / 2) * after ** 2 AS both_alive
    FROM shares WHERE n IS NOT NULL
    UNION ALL
    SELECT table_id, age, dying, age + ex, disparity * ex, variance * ex ** 2, pairs * ex * alive ** 2
    FROM (FROM shares WHERE n IS NULL) ASOF JOIN _open_shapes() ON ex >= expectancy
), totals AS (
    SELECT table_id, max(age) AS open_age, _total(dying * at_death) AS mean_age, _total(dying * lost) AS life_disparity,
        sqrt(_total(dying * (at_death ** 2 + variance)) - mean_age ** 2) AS lifespan_sd,
        1 - _total(both_alive) / mean_age AS lifespan_gini
    FROM parts GROUP BY table_id
)
SELECT table_id, dataset, recipe, origin, area, year, sex, e0, life_disparity, life_disparity / e0 AS life_table_entropy,
    lifespan_sd, lifespan_gini, open_age
FROM totals JOIN _tables() USING (table_id) WHERE members IS DISTINCT FROM area ORDER BY table_id;
