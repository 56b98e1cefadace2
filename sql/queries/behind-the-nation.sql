-- Which provinces are below the nation in the latest year by more than their limits allow?
WITH latest AS (FROM series_ranks WHERE parent = 'IR' AND sex = 'both' QUALIFY year = max(year) OVER ())
SELECT name_en, s.year, round(from_parent, 1) AS from_nation, round(from_parent_low, 1) AS low,
    round(from_parent_high, 1) AS high, dataset, recipe, s.origin, s.note
FROM latest JOIN series s USING (table_id)
WHERE from_parent_high < 0
ORDER BY from_parent, s.area;
