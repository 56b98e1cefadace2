-- How far did life expectancy fall from 1395 to 1399 in each province, as registered, and at which ages? The
-- population of 1399 is rounded and short of people at 80+, so the part from 80 is the least sure.
WITH ages AS (
    SELECT table_from, table_to, sum(contribution ORDER BY age) FILTER (age < 50) AS young,
        sum(contribution ORDER BY age) FILTER (age BETWEEN 50 AND 79) AS middle,
        sum(contribution ORDER BY age) FILTER (age >= 80) AS oldest
    FROM province_changes_by_age GROUP BY table_from, table_to
)
SELECT name_en, round(e0_from, 1) AS e0_1395, round(e0_to, 1) AS e0_1399, round(change, 2) AS change,
    round(change_low, 2) AS low, round(change_high, 2) AS high, round(young, 2) AS under_50,
    round(middle, 2) AS at_50_79, round(oldest, 2) AS from_80, registry, recipe, origin
FROM province_changes c JOIN ages USING (table_from, table_to) JOIN areas USING (area)
WHERE recipe = 'registered' AND sex = 'both' AND year_from = 1395 AND year_to = 1399
ORDER BY registry, area <> 'IR', c.change, area;
