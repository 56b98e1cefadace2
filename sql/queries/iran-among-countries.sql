-- Where does Iran stand among the countries in WHO's life tables, many of which are themselves modelled?
SELECT year_ce, sex, round(e0, 1) AS e0, rank() OVER (countries ORDER BY life_expectancy.e0 DESC) AS rank,
    count(*) OVER countries AS countries, round(median(life_expectancy.e0) OVER countries, 1) AS median_e0, dataset, origin
FROM life_expectancy
WHERE dataset = 'who-gho'
WINDOW countries AS (PARTITION BY year_ce, sex)
QUALIFY area = 'IR'
ORDER BY year_ce DESC, sex;
