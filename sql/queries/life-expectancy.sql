-- How long do people live in each province in the latest year, and how far can the estimate be trusted?
SELECT name_en, year, round(max(e0) FILTER (sex = 'male'), 1) AS male, round(max(e0) FILTER (sex = 'female'), 1) AS female,
    round(max(e0) FILTER (sex = 'both'), 1) AS both_sexes, round(max(e0_low) FILTER (sex = 'both'), 1) AS low,
    round(max(e0_high) FILTER (sex = 'both'), 1) AS high, max(grade) FILTER (sex = 'both') AS grade, origin,
    max(note) FILTER (sex = 'both') AS note
FROM series
GROUP BY area, name_en, year, origin
QUALIFY year = max(year) OVER (PARTITION BY area)
ORDER BY area;
