-- Which ages took most from the nation's life expectancy between 1395 and 1399, as registered? The rate at 80+
-- rests on a population of 1399 that is probably too small there.
SELECT age, n, round(contribution, 2) AS contribution, round(100 * (nmx_to / nmx_from - 1)) AS rate_rise_percent,
    registry, recipe, origin
FROM province_changes_by_age c
WHERE area = 'IR' AND recipe = 'registered' AND sex = 'both' AND year_from = 1395 AND year_to = 1399
ORDER BY registry, c.contribution;
