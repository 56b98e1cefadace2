-- In which provinces is the length of life least equal, in the latest year?
SELECT name_en, year, round(e0, 1) AS e0, round(life_disparity, 1) AS life_disparity,
    round(lifespan_gini, 3) AS gini, dataset, recipe, origin
FROM lifespan_inequality i JOIN areas USING (area)
WHERE table_id IN (SELECT table_id FROM series) AND sex = 'both' AND area_type = 'province'
QUALIFY year = max(year) OVER ()
ORDER BY dataset, i.life_disparity DESC, area;
