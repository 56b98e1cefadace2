-- What the labels of causes mean, and what each cause costs. A table by cause is kept in lists, with one item for
-- each age group, and the view cause_tables derives its other columns.

CREATE TABLE result_cause_codes (
    run_id VARCHAR NOT NULL, cause VARCHAR NOT NULL, code VARCHAR, chapter VARCHAR, chapter_name VARCHAR,
    chapter_name_fa VARCHAR, fault VARCHAR, only_sex VARCHAR, youngest INTEGER, oldest INTEGER
);
CREATE TABLE result_causes (
    run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, cause_dataset VARCHAR NOT NULL, cause VARCHAR NOT NULL,
    cause_fa VARCHAR, share_by_age DOUBLE[] NOT NULL, deleted_ex_by_age DOUBLE[] NOT NULL, counted_deaths DOUBLE,
    share_redistributed DOUBLE, deaths DOUBLE, deaths_low DOUBLE, deaths_high DOUBLE, share DOUBLE, share_low DOUBLE,
    share_high DOUBLE, standardised_rate DOUBLE, standardised_rate_low DOUBLE, standardised_rate_high DOUBLE,
    yll DOUBLE, yll_low DOUBLE, yll_high DOUBLE, e0_gain DOUBLE, e0_gain_low DOUBLE, e0_gain_high DOUBLE,
    note VARCHAR, notes VARCHAR
);
CREATE TABLE result_premature_ncd (
    run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, cause_dataset VARCHAR NOT NULL, q30_70 DOUBLE NOT NULL,
    q30_70_low DOUBLE NOT NULL, q30_70_high DOUBLE NOT NULL, q30_70_redistributed DOUBLE, note VARCHAR, notes VARCHAR
);

INSERT INTO result_causes (run_id, table_id, cause_dataset, cause, share_by_age, deleted_ex_by_age)
SELECT run_id, table_id, cause_dataset, cause, list(cause_share ORDER BY age), list(deleted_ex ORDER BY age)
FROM result_cause_rows GROUP BY ALL;
DROP TABLE result_cause_rows;

-- Whether the person lived in a town or a village. No other words of that column are kept.
ALTER TABLE raw_records ADD COLUMN detail VARCHAR;
