-- Deaths by month, for the datasets that have months, weeks, days or dated records. It holds no total rows.
-- A week goes whole to the month of its middle day, kept inside its registry year. Months are Solar Hijri, or
-- Gregorian where `gregorian` is true. `days` is the exposure of the row's area and month.
CREATE OR REPLACE VIEW deaths_by_month AS
WITH years AS NOT MATERIALIZED (
    -- Eight of every 33 Solar years are leap years.
    SELECT *, DATE '2016-03-20' + (365 * (year - 1395) + (8 * year + 21) // 33 - 338)::INTEGER AS new_year
    FROM raw_periods
), dated AS NOT MATERIALIZED (
    SELECT c.*, c.period_start + ((c.period_end - c.period_start) // 2)::INTEGER AS middle,
        middle - y.new_year AS elapsed,
        CASE c.unit WHEN 'month' THEN day(c.period_start) = 1 WHEN 'week' THEN isodow(c.period_start) <> 6
            ELSE y.period_start < y.new_year END AS gregorian,
        least(12, greatest(1, CASE WHEN gregorian THEN month(middle) + 12 * (year(middle) - 621 - c.year)
            WHEN elapsed < 186 THEN elapsed // 31 + 1 ELSE (elapsed - 6) // 30 + 1 END))::INTEGER AS month
    FROM counts c JOIN years y USING (dataset, area, year)
    -- Noughts outside the year's period are months not yet filled in.
    WHERE c.measure = 'deaths' AND c.period_end - c.period_start < 31
        AND (c.value > 0 OR c.period_start BETWEEN y.period_start AND y.period_end)
), counted_months AS (
    SELECT dataset, area, year, month, gregorian,
        sum(coalesce(days, period_end - period_start + 1))::DOUBLE AS days,
        min(period_start) AS period_start, max(period_end) AS period_end
    FROM (SELECT DISTINCT dataset, area, year, month, gregorian, period_start, period_end, days FROM dated)
    GROUP BY ALL
), records AS NOT MATERIALIZED (
    SELECT f.dataset, r.* FROM raw_records r JOIN catalog_files f USING (file_id)
    WHERE f.state = 'current' AND r.death_date IS NOT NULL
), record_months AS (
    SELECT dataset, area, year, month::INTEGER AS month, gregorian,
        greatest(y.period_start, CASE WHEN gregorian THEN make_date(year + 621, month, 1)
            ELSE new_year + (30 * (month - 1) + least(month - 1, 6))::INTEGER END) AS first_day,
        least(y.period_end, CASE WHEN gregorian THEN last_day(make_date(year + 621, month, 1))
            ELSE new_year + (30 * month + least(month, 6) - 1)::INTEGER END) AS last_day
    FROM (SELECT dataset, area, year, bool_and(gregorian) AS gregorian FROM records GROUP BY ALL)
    JOIN years y USING (dataset, area, year), range(1, 13) months(month)
)
SELECT dataset, area, year, month, sex, age, n, deaths, days, period_start, period_end, gregorian
FROM (
    SELECT dataset, area, year, month, gregorian, sex, age, n, sum(value::DECIMAL(18, 6))::DOUBLE AS deaths
    FROM dated GROUP BY ALL
) JOIN counted_months USING (dataset, area, year, month, gregorian)
UNION ALL
-- A month without records has one row of no deaths, so that its days are counted.
SELECT m.dataset, m.area, m.year, m.month, coalesce(r.sex, 'unknown'), r.age, r.n, count(r.sex)::DOUBLE,
    (m.last_day - m.first_day + 1)::DOUBLE, m.first_day, m.last_day, m.gregorian
FROM record_months m LEFT JOIN records r ON r.dataset = m.dataset AND r.area = m.area AND r.year = m.year
    AND r.death_date BETWEEN m.first_day AND m.last_day
WHERE m.first_day <= m.last_day GROUP BY ALL;
