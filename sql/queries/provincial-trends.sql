-- How much did each province gain in a year, without crisis years? than_the_nation names a province as gaining more or
-- less only if that holds under every alternative of the recipe, allowing for 31 comparisons.
SELECT name_en, year_from, year_to, round(trend, 2) AS trend, round(trend_low, 2) AS low, round(trend_high, 2) AS high,
    CASE WHEN area <> 'IR' THEN standing
        WHEN count(standing) OVER () = 0 THEN 'no province clearly differs' END AS than_the_nation,
    origin, grade
FROM series_trends t JOIN areas USING (area)
WHERE sex = 'both' AND (area = 'IR' OR parent = 'IR')
ORDER BY area <> 'IR', t.trend DESC, area;
