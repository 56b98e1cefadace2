-- How many more deaths were registered in the latest whole year than the baseline expects, and where? The open
-- group is 80 and over.
SELECT name_en, year, round(e.expected_deaths) AS expected, round(e.excess) AS excess, round(e.excess_low) AS low,
    round(e.excess_high) AS high, round(e.excess_percent) AS percent, round(oldest.excess) AS in_open_group, dataset,
    recipe, e.origin
FROM excess_by_year e JOIN excess_by_year_and_age oldest USING (dataset, recipe, area, sex, year)
JOIN (SELECT dataset, recipe, area, sex, year, name_en FROM series) USING (dataset, recipe, area, sex, year)
WHERE sex = 'both' AND e.months = 12 AND oldest.n IS NULL
QUALIFY year = max(year) OVER ()
ORDER BY area <> 'IR', e.excess_percent DESC, area;
