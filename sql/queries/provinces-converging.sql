-- Is the spread of life expectancy between the provinces narrowing, before and after correction?
SELECT year_from, year_to, recipe, round(spread_from, 2) AS spread_from, round(spread_to, 2) AS spread_to,
    round(spread_change_low, 2) AS change_low, round(spread_change_high, 2) AS change_high, verdict,
    note IS NOT NULL AS rests_on_one_province, registry, origin
FROM convergence
WHERE recipe IN (default_recipe(), 'registered') AND sex = 'both'
ORDER BY registry, year_from, year_to DESC, recipe;
