-- Breaks in a register, backlogs that have no month, and how far a change over time can be trusted.

CREATE TABLE result_breaks (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, year INTEGER NOT NULL, break_kind VARCHAR NOT NULL,
    level_ratio DOUBLE, corrected DOUBLE NOT NULL, note VARCHAR NOT NULL, notes VARCHAR NOT NULL
);
CREATE TABLE result_standings (
    run_id VARCHAR NOT NULL, table_from VARCHAR NOT NULL, table_to VARCHAR NOT NULL, standing VARCHAR NOT NULL
);
ALTER TABLE result_bursts ALTER COLUMN month DROP NOT NULL;
ALTER TABLE result_series_trends ADD COLUMN grade VARCHAR;
ALTER TABLE result_series_trends ADD COLUMN standing VARCHAR;
