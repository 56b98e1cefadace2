-- Which ages took most from the nation's life expectancy between 1395 and 1399?
SELECT age, n, round(contribution, 2) AS contribution, round(100 * (nmx_to / nmx_from - 1)) AS rate_rise_percent,
    registry, recipe, c.origin
FROM series_change_by_age(1395, 1399) c JOIN series USING (area, sex) JOIN _registries() USING (dataset)
WHERE area = 'IR' AND sex = 'both' AND year = year_to
ORDER BY c.contribution;
