-- How has Iran's life expectancy moved, in the series and in each published life table?
SELECT year, dataset, recipe, origin, round(max(e0) FILTER (sex = 'male'), 1) AS male,
    round(max(e0) FILTER (sex = 'female'), 1) AS female, round(max(e0) FILTER (sex = 'both'), 1) AS both_sexes,
    max(open_age) AS open_age
FROM life_expectancy
WHERE area = 'IR'
    AND (table_id IN (SELECT table_id FROM series) OR recipe IS NULL OR dataset = 'iran-1382' AND recipe = 'study-1382')
GROUP BY year, dataset, recipe, origin
ORDER BY year, dataset, recipe;
