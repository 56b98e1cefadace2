-- How far did life expectancy fall from 1395 to 1399 in each province, and at which ages?
WITH ages AS (
    SELECT area, sex, year_from, year_to, sum(contribution ORDER BY age) FILTER (age < 50) AS young,
        sum(contribution ORDER BY age) FILTER (age BETWEEN 50 AND 79) AS middle,
        sum(contribution ORDER BY age) FILTER (age >= 80) AS oldest
    FROM series_change_by_age(1395, 1399) WHERE sex = 'both' GROUP BY ALL
)
SELECT name_en, round(e0_from, 1) AS e0_1395, round(e0_to, 1) AS e0_1399, round(change, 2) AS change,
    round(change_low, 2) AS low, round(change_high, 2) AS high, round(young, 2) AS under_50,
    round(middle, 2) AS at_50_79, round(oldest, 2) AS from_80, registry, recipe, c.origin
FROM _changes('series', on_latest_boundaries AND year_from = 1395 AND year_to = 1399) c
JOIN ages USING (area, sex, year_from, year_to)
JOIN areas USING (area)
ORDER BY c.area <> 'IR', c.change, c.area;
