-- Changes, ranks and convergence become views. Only the limits of ranks are stored, and the years of crisis.

ALTER TABLE result_rank_ranges ADD COLUMN in_series BOOLEAN DEFAULT false;
INSERT INTO result_rank_ranges
SELECT run_id, table_id, rank_low, rank_high, true FROM result_series_ranks WHERE rank_low IS NOT NULL;
-- A user's own areas had ranges only in the series. These hold for their dataset too, if it gave all that were ranked.
INSERT INTO result_rank_ranges
SELECT t.run_id, table_id, rank_low, rank_high, false
FROM result_series_ranks r JOIN result_tables t USING (table_id) JOIN catalog_areas USING (area)
WHERE rank_low IS NOT NULL AND table_id NOT IN (SELECT table_id FROM result_rank_ranges WHERE NOT in_series)
QUALIFY areas = count(*) OVER (PARTITION BY t.run_id, parent, area_type, year, sex);
DROP TABLE result_series_ranks;
DROP TABLE result_series_changes;
DROP TABLE result_series_convergence;

CREATE TABLE result_crises (run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, in_series BOOLEAN NOT NULL);
-- Earlier releases took these two years for a crisis. That stands until the results are computed again.
INSERT INTO result_crises SELECT run_id, table_id, true FROM result_tables WHERE year IN (1399, 1400);

DROP MACRO TABLE IF EXISTS _series;
DROP MACRO TABLE IF EXISTS _unbroken_series;
DROP MACRO TABLE IF EXISTS _province_tables;
DROP MACRO TABLE IF EXISTS _changes_in_words;
DROP MACRO TABLE IF EXISTS _spreads;
