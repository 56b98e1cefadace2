-- Internal. Greville's nax from a group's width, its rate and the slope of ln m, as the life table has it.
CREATE OR REPLACE MACRO _greville(n, m, slope) AS
n / 2 + n * n / 12 * (sign(slope) * least(abs(slope), _if(n > 1, 3 / n, 0.15)) - m);

-- Internal. Greville's series gives way to a constant hazard at high rates.
CREATE OR REPLACE MACRO _kept_possible(years, n, m) AS
_if(n * m <= 1, years, years + (1 / m - n / (exp(least(n * m, 500)) - 1) - years)
    * _if(years * m >= 1, 1, least(greatest((n * m - 1.5) / 0.5, 0), 1)));

-- Internal. The rows of every life table that a gap can be split for, those of towns and of villages included.
CREATE OR REPLACE MACRO _all_rows() AS TABLE
FROM _rows() UNION ALL BY NAME SELECT table_id, age, n, nmx, nax, lx, ndx, nlx, ex, deaths, exposure FROM result_residence_rows;

-- Internal. A list of {a, b} table_ids as numbered rows. Numbers sort several times faster than the names.
CREATE OR REPLACE MACRO _numbered(pairs) AS TABLE
SELECT row_number() OVER (ORDER BY ids) AS pair, ids.a AS table_a, ids.b AS table_b
FROM (SELECT DISTINCT unnest(pairs) AS ids);

-- Internal. Each side's rates in the age groups that both tables of its pair have. Side 0 is a, and 1 is b.
CREATE OR REPLACE MACRO _common_rates(pairs) AS TABLE
WITH own AS MATERIALIZED (
    SELECT * EXCLUDE (table_id)
    FROM (SELECT pair, unnest([0, 1]) AS side, unnest([table_a, table_b]) AS table_id FROM _numbered(pairs))
    JOIN _all_rows() USING (table_id)
    JOIN (
        SELECT table_id, closure FROM result_tables UNION ALL SELECT table_id, closure FROM result_group_tables
        UNION ALL SELECT table_id, closure FROM result_residence_tables
    ) USING (table_id)
), shared AS (
    SELECT pair, list(age) AS starts, bool_and(observed) AS observed_closure
    FROM (SELECT pair, age, bool_and(closure = '1/m') AS observed FROM own GROUP BY pair, age HAVING count(*) = 2)
    GROUP BY pair
), placed AS (
    SELECT *, list_max(list_filter(starts, lambda first_age: first_age <= age)) AS start FROM own JOIN shared USING (pair)
)
SELECT pair, side, start AS age, _if(count(n) = count(*), sum(n), NULL)::INTEGER AS n, count(*) > 1 AS merged,
    arg_min(lx, placed.age) AS lx, arg_min(ex, placed.age) AS ex, arg_min(nax, placed.age) AS nax,
    _if(count(exposure) = count(*), _total(exposure), NULL) AS people,
    -- A modelled or published open group has the life table's own age structure, so its partner must too.
    CASE WHEN count(*) = 1 THEN max(nmx)
        WHEN people > 0 AND (count(placed.n) = count(*) OR bool_and(observed_closure))
            THEN _total(nmx * exposure) / people
        ELSE _total(nmx * nlx) / _total(nlx) END AS nmx
FROM placed GROUP BY pair, side, start;

-- Internal. The pairs' life tables on common age groups. Tables with exposure are rebuilt by one rule when
-- either must merge groups. A table without is collapsed, which keeps its published ex.
CREATE OR REPLACE MACRO _common_tables(pairs) AS TABLE
WITH rates AS MATERIALIZED (FROM _common_rates(pairs)),
sides AS MATERIALIZED (
    SELECT pair, side, count(people) > 0 AS counted, bool_or(merged) AS merges, max(lx) AS radix
    FROM rates GROUP BY pair, side
), plans AS MATERIALIZED (
    SELECT pair, side, radix, counted AND pair IN (SELECT pair FROM sides WHERE counted AND merges) AS rebuilt
    FROM sides
), neighbours AS (
    SELECT *, lead(nmx) OVER ages AS above, coalesce(lag(nmx) OVER ages, nmx) AS below,
        -- The distance between the neighbours' middles. The open group is as wide as the one before it.
        (coalesce(lead(n) OVER ages, n) + coalesce(n + lag(n) OVER ages, 0) + n) / 2 AS apart
    FROM rates JOIN plans USING (pair, side) WHERE rebuilt WINDOW ages AS (PARTITION BY pair, side ORDER BY age)
), separated AS (
    SELECT pair, side, age, n, _greville(n, nmx, _if(above > 0 AND below > 0, ln(above / below) / apart, 0)) AS series,
        CASE WHEN n IS NULL THEN 1 / nmx
            WHEN young_nax IS NOT NULL THEN _if(merged, young_nax, nax)
            ELSE _kept_possible(series, n, nmx) END AS years,
        _if(n IS NULL, 1, least(n * nmx / (1 + (n - years) * nmx), 1 - 1e-12)) AS dying
    FROM neighbours LEFT JOIN (
        -- Greville's rule does not hold at 0 and 1-4, so those keep their recipe's.
        SELECT pair, age, max(nax) AS young_nax FROM rates
        WHERE NOT merged AND (age = 0 AND n = 1 OR age = 1 AND n = 4) GROUP BY pair, age
    ) USING (pair, age)
), surviving AS (
    SELECT *, exp(coalesce(sum((1e15 * ln(_if(n IS NULL, 1, 1 - dying)))::BIGINT) OVER (
        PARTITION BY pair, side ORDER BY age ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    ), 0) / 1e15) AS alive
    FROM separated
), remade AS (
    SELECT pair, side, age, alive, sum((1e15 * alive * (coalesce(n, 0) * (1 - dying) + years * dying))::BIGINT) OVER (
        PARTITION BY pair, side ORDER BY age DESC
    ) / 1e15 / alive AS remaining
    FROM surviving
)
SELECT pair, side, age, n, nmx, merged, people, rebuilt, coalesce(alive, lx / radix) AS lx, coalesce(remaining, ex) AS ex
FROM rates JOIN plans USING (pair, side) LEFT JOIN remade USING (pair, side, age);

-- Internal. Arriaga's split of each pair's gap, b less a, with a as the base. Written as the fall from one age
-- to the next in lx(a)·(ex(b) - ex(a)), it sums to the gap even where a published table is rounded.
CREATE OR REPLACE MACRO _gaps(pairs) AS TABLE
WITH beside AS MATERIALIZED (
    SELECT pair, age, n, bool_or(merged) AS merged, bool_or(rebuilt) AS rebuilt,
        max(nmx) FILTER (side = 0) AS nmx_a, max(nmx) FILTER (side = 1) AS nmx_b,
        max(lx) FILTER (side = 0) AS lx_a, max(lx) FILTER (side = 1) AS lx_b,
        max(ex) FILTER (side = 0) AS ex_a, max(ex) FILTER (side = 1) AS ex_b,
        max(people) FILTER (side = 0) AS people_a, max(people) FILTER (side = 1) AS people_b
    FROM _common_tables(pairs) GROUP BY pair, age, n
)
SELECT table_a, table_b, x.*,
    x.lx_a * (x.ex_b - x.ex_a) - coalesce(y.lx_a * (y.ex_b - y.ex_a), 0) AS contribution,
    coalesce(y.lx_b * y.ex_b * (x.lx_a / x.lx_b - y.lx_a / y.lx_b), 0) AS indirect,
    -- Years of e0 lost for a unit rise in the group's rate.
    coalesce(x.n * (x.lx_a * x.ex_b + y.lx_a * y.ex_b) / 2, x.lx_a * x.ex_a * x.ex_b) AS leverage
FROM beside x JOIN _numbered(pairs) p ON p.pair = x.pair
LEFT JOIN beside y ON y.pair = x.pair AND y.age = x.age + x.n;

-- Internal. How far the 95% limits of each pair's difference lie below and above it: from the draws, paired,
-- or else from the two tables' own limits, taken as independent.
CREATE OR REPLACE MACRO _margins(pairs) AS TABLE
WITH both_sides AS (
    SELECT pair, table_a, table_b, a.e0_draws AS draws_a, b.e0_draws AS draws_b, b.e0 - a.e0 AS gap,
        _if(a.closure = b.closure, a.closure, NULL) AS closure,
        sqrt((b.e0 - b.e0_low) ** 2 + (a.e0_high - a.e0) ** 2) AS own_below,
        sqrt((b.e0_high - b.e0) ** 2 + (a.e0 - a.e0_low) ** 2) AS own_above
    FROM _numbered(pairs) JOIN _tables() a ON a.table_id = table_a JOIN _tables() b ON b.table_id = table_b
), drawn AS (
    SELECT pair, quantile_cont(gap, [0.025, 0.975]) AS ends
    FROM (SELECT pair, unnest(draws_b)::DOUBLE - unnest(draws_a)::DOUBLE AS gap FROM both_sides)
    GROUP BY pair
)
SELECT table_a, table_b, closure, coalesce(gap - ends[1], own_below) AS below,
    coalesce(ends[2] - gap, own_above) AS above,
    CASE WHEN ends[1] IS NOT NULL THEN 'draws' WHEN own_below IS NOT NULL THEN 'own limits' END AS limits_from
FROM both_sides LEFT JOIN drawn USING (pair);

-- Internal. Each pair's e0 on common age groups, and their difference with its limits and its parts by age.
CREATE OR REPLACE MACRO _differences(pairs) AS TABLE
WITH gaps AS (
    SELECT table_a, table_b, arg_min(ex_a, age) AS e0_a, arg_min(ex_b, age) AS e0_b, max(age) AS open_age,
        count(*)::INTEGER AS age_groups, bool_or(merged) AS regrouped, bool_or(rebuilt) AS rebuilt,
        bool_or(merged AND n IS NULL) AS open_merged, max(people_b / people_a) FILTER (n IS NULL) AS open_growth,
        _total(_if(people_a > 0, people_b, 0)) / _total(_if(people_b > 0, people_a, 0)) AS growth,
        list_sort(list({age: age, n: n, contribution: contribution})) AS by_age
    FROM _gaps(pairs) GROUP BY table_a, table_b
)
SELECT gaps.*, e0_b - e0_a AS difference, difference - below AS difference_low,
    difference + above AS difference_high, limits_from, closure = '1/m' AS open_observed,
    _note(open_merged AND closure IN ('kannisto', 'ten-percent'), {code: 'curves-differ'}) AS curve_note
FROM gaps JOIN _margins(pairs) USING (table_a, table_b);

-- Internal. The warning for a later year whose oldest group has shrunk in a population that has not.
CREATE OR REPLACE MACRO _shrunk_note(open_age, open_growth, growth) AS
_note(open_growth < 0.98 AND growth >= 1,
    {code: 'oldest-shrunk', percent: format('{:.0f}', 100 * (1 - open_growth)), age: open_age});

-- Internal. The two table_ids as a list of one pair, or an error that names the one not found.
CREATE OR REPLACE MACRO _pair(id_a, id_b) AS (
    SELECT CASE WHEN bool_or(table_id = id_a) AND bool_or(table_id = id_b) THEN [{'a': id_a, 'b': id_b}]
        ELSE error(concat('No life table from birth is named ', _if(bool_or(table_id = id_a), id_b, id_a),
            '. See table_id in life_expectancy and group_life_expectancy.')) END
    FROM (SELECT table_id FROM _tables() UNION ALL SELECT table_id FROM residence_life_expectancy)
);

-- The gap in e0 between two life tables, b less a, split by age by Arriaga's method on common age groups.
CREATE OR REPLACE MACRO gap_by_age(a, b) AS TABLE
WITH chosen AS MATERIALIZED (SELECT _pair(a, b) AS pairs)
SELECT age, n, contribution, contribution - indirect AS direct, indirect, nmx_a, nmx_b, table_a, table_b
FROM _gaps((SELECT pairs FROM chosen)) ORDER BY age;
