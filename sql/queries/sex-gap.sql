-- Where do women outlive men by most, and by least, in the latest year that has the sexes apart?
WITH pairs AS (
    SELECT area, year, dataset, recipe, men.origin, men.table_id AS table_a, women.table_id AS table_b
    FROM series men JOIN series women USING (area, year, dataset, recipe) JOIN areas USING (area)
    WHERE parent = 'IR' AND men.sex = 'male' AND women.sex = 'female'
    QUALIFY year = max(year) OVER ()
)
SELECT name_en, year, round(e0_a, 1) AS male, round(e0_b, 1) AS female, round(difference, 1) AS gap,
    round(difference_low, 1) AS low, round(difference_high, 1) AS high, dataset, recipe, origin
FROM pairs
JOIN _differences((SELECT list({'a': table_a, 'b': table_b}) FROM pairs)) USING (table_a, table_b)
JOIN areas USING (area)
ORDER BY dataset, difference DESC, area;
