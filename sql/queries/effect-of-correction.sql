-- Where do the corrections change life expectancy most, in the latest year?
SELECT name_en, year, round(registered.e0, 1) AS registered, round(adjusted.e0, 1) AS adjusted,
    round(adjusted.e0 - registered.e0, 1) AS effect, dataset, adjusted.origin
FROM life_expectancy registered
JOIN life_expectancy adjusted USING (dataset, area, year, sex)
JOIN areas USING (area)
WHERE registered.recipe = 'registered' AND adjusted.recipe = 'adjusted' AND sex = 'both'
QUALIFY year = max(year) OVER ()
ORDER BY dataset, abs(adjusted.e0 - registered.e0) DESC, area;
