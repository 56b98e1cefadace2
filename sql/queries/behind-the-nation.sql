-- Which provinces are below the nation in the latest year by more than their limits allow?
WITH latest AS (
    FROM province_ranks WHERE recipe = default_recipe() AND sex = 'both' QUALIFY year = max(year) OVER ()
)
SELECT name_en, year, round(from_nation, 1) AS from_nation, round(from_nation_low, 1) AS low,
    round(from_nation_high, 1) AS high, dataset, recipe, origin
FROM latest JOIN areas USING (area)
WHERE from_nation_high < 0
ORDER BY dataset, latest.from_nation, area;
