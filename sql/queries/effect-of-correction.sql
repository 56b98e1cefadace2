-- Where do the corrections change life expectancy most, in the latest year?
SELECT name_en, year, round(registered.e0, 1) AS registered, round(s.e0, 1) AS adjusted,
    round(s.e0 - registered.e0, 1) AS effect, grade, dataset, origin
FROM series s JOIN correction_steps registered USING (dataset, recipe, area, year, sex)
WHERE recipe = 'adjusted' AND step = 'registered' AND sex = 'both'
QUALIFY year = max(year) OVER ()
ORDER BY abs(s.e0 - registered.e0) DESC, area;
