-- How many more deaths were registered in the latest year than earlier years' rates would give, and where? A
-- population that is too small at the oldest ages adds to the part in the open group.
SELECT name_en, year, round(expected_deaths) AS expected, round(excess) AS excess, round(excess_low) AS low, round(excess_high) AS high,
    round(excess_percent) AS percent, round(excess_in_open_group) AS in_open_group, dataset, recipe, origin
FROM excess_deaths JOIN areas USING (area)
WHERE recipe = 'registered' AND sex = 'both'
QUALIFY year = max(year) OVER ()
ORDER BY dataset, area <> 'IR', excess_percent DESC, area;
