-- Each table's e0 beside each loaded indicator of its area: for its own sex or else for both, from the nearest year
-- within five, or else undated.
CREATE OR REPLACE VIEW e0_and_indicators AS
SELECT t.table_id, t.dataset, t.recipe, t.origin, t.area, t.year, t.sex, t.e0, t.e0_low, t.e0_high, i.indicator,
    i.value, i.year AS indicator_year, i.dataset AS indicator_dataset, i.origin AS indicator_origin
FROM _tables() t JOIN indicators i ON i.area = t.area
WHERE coalesce(i.sex, 'both') IN (t.sex, 'both') AND (i.year IS NULL OR abs(i.year - t.year) <= 5)
QUALIFY row_number() OVER (
    PARTITION BY t.table_id, i.dataset, i.indicator
    ORDER BY i.sex IS DISTINCT FROM t.sex, abs(i.year - t.year) NULLS LAST, i.year
) = 1
ORDER BY i.dataset, i.indicator, t.table_id;

-- Internal. The 97.5th percentile of Student's t, by Fisher's expansion: within 0.2% from three degrees of freedom.
CREATE OR REPLACE MACRO _t_975(freedom) AS
1.959964 + 2.372272 / freedom + 2.822499 / freedom ** 2 + 2.555850 / freedom ** 3 + 1.589534 / freedom ** 4;

-- How e0 goes with each loaded indicator across five or more like areas, such as the provinces, each counting once.
-- It is an association between places, and shows neither a cause nor what holds for individuals.
CREATE OR REPLACE VIEW indicator_correlations AS
WITH ranked AS (
    SELECT *, rank() OVER (alike ORDER BY e0) + (count(*) OVER (alike ORDER BY e0 RANGE CURRENT ROW) - 1) / 2 AS e0_rank,
        rank() OVER (alike ORDER BY value) + (count(*) OVER (alike ORDER BY value RANGE CURRENT ROW) - 1) / 2 AS value_rank
    FROM e0_and_indicators JOIN (SELECT area, area_type, parent FROM catalog_areas) USING (area)
    WHERE area_type <> 'group'
    WINDOW alike AS (PARTITION BY indicator_dataset, indicator, dataset, recipe, year, sex, area_type, parent)
), fitted AS (
    SELECT indicator_dataset, indicator, dataset, recipe, year, sex, area_type, parent, min(origin) AS origin,
        count(*)::INTEGER AS areas, corr(e0, value ORDER BY area) AS correlation,
        corr(e0_rank, value_rank ORDER BY area) AS rank_correlation, regr_slope(e0, value ORDER BY area) AS e0_per_unit,
        stddev_samp(e0 ORDER BY area) / stddev_samp(value ORDER BY area) AS scale
    FROM ranked GROUP BY indicator_dataset, indicator, dataset, recipe, year, sex, area_type, parent
    HAVING count(*) >= 5 AND min(value) < max(value) AND min(e0) < max(e0)
), margins AS (
    SELECT *, atanh(least(greatest(correlation, 1e-12 - 1), 1 - 1e-12)) AS z, 1.959964 / sqrt(areas - 3) AS z_margin,
        _t_975(areas - 2) * scale * sqrt(greatest(1 - correlation ** 2, 0) / (areas - 2)) AS margin
    FROM fitted
)
SELECT indicator_dataset, indicator, dataset, recipe, year, sex, area_type, parent, origin, areas, correlation,
    tanh(z - z_margin) AS correlation_low, tanh(z + z_margin) AS correlation_high, rank_correlation, e0_per_unit,
    e0_per_unit - margin AS e0_per_unit_low, e0_per_unit + margin AS e0_per_unit_high
FROM margins ORDER BY ALL;
