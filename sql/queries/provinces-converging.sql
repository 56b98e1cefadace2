-- Has the spread of life expectancy between the provinces narrowed since the first year?
SELECT year_from, year_to, recipe, round(spread_from, 2) AS spread_from, round(spread_to, 2) AS spread_to,
    round(spread_change_low, 2) AS change_low, round(spread_change_high, 2) AS change_high, verdict,
    contains(coalesce(notes, ''), '"one-province"') AS rests_on_one_province, registry, origin
FROM _convergence('series', on_latest_boundaries AND parent = 'IR' AND sex = 'both')
QUALIFY year_from = min(year_from) OVER ()
ORDER BY year_to DESC;
