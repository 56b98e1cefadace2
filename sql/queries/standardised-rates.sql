-- Which provinces register most deaths per 100,000 in the latest year, once their ages are allowed for?
WITH latest AS (
    FROM standardised_rates JOIN areas USING (area)
    WHERE recipe = 'registered' AND sex = 'both' AND area_type = 'province'
    QUALIFY year = max(year) OVER ()
)
SELECT name_en, year, round(standardised_rate) AS standardised, round(standardised_rate_low) AS low,
    round(standardised_rate_high) AS high, round(crude_rate) AS crude,
    rank() OVER (PARTITION BY dataset ORDER BY crude_rate DESC) AS crude_rank, dataset, recipe, origin
FROM latest
ORDER BY dataset, standardised_rate DESC, area;
