-- Which provinces gained most in a year, before the pandemic, and which gained clearly more or less than the nation?
SELECT name_en, year_from, year_to, round(trend, 2) AS trend, round(trend_low, 2) AS low, round(trend_high, 2) AS high,
    CASE WHEN from_parent_low > 0 THEN 'more' WHEN from_parent_high < 0 THEN 'less' END AS than_the_nation, origin
FROM series_trends t JOIN areas USING (area)
WHERE sex = 'both' AND (area = 'IR' OR parent = 'IR')
ORDER BY area <> 'IR', t.trend DESC, area;
