-- Which provinces live longest in the latest year, and how sure is each place?
SELECT rank, rank_low, rank_high, name_en, year, round(e0, 1) AS e0, round(e0_low, 1) AS e0_low,
    round(e0_high, 1) AS e0_high, dataset, recipe, origin
FROM province_ranks JOIN areas USING (area)
WHERE recipe = default_recipe() AND sex = 'both'
QUALIFY year = max(year) OVER ()
ORDER BY dataset, rank, area;
