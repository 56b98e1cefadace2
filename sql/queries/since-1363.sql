-- How much has each group of provinces gained since 1363? That study modelled smaller towns only, and today's
-- figures cover whole provinces, so the gain is rough.
SELECT today.area, today.sex, round(study.e0, 1) AS published_1363, today.year, round(today.e0, 1) AS e0,
    round(today.change, 1) AS gain, today.dataset, today.recipe, today.origin
FROM long_view today
JOIN long_view study ON study.dataset = 'iran-1363' AND study.area = today.area AND study.sex = today.sex
WHERE (today.dataset, today.recipe) IN (SELECT (dataset, recipe) FROM series)
QUALIFY today.year = max(today.year) OVER ()
ORDER BY today.dataset, today.change DESC;
