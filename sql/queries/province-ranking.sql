-- Which provinces live longest in the latest year, and how sure is each place?
SELECT rank, rank_low, rank_high, name_en, s.year, round(s.e0, 1) AS e0, round(e0_low, 1) AS e0_low,
    round(e0_high, 1) AS e0_high, grade, dataset, recipe, s.origin, s.note
FROM series_ranks JOIN series s USING (table_id)
WHERE parent = 'IR' AND s.sex = 'both'
QUALIFY s.year = max(s.year) OVER ()
ORDER BY rank, s.area;
