-- Months with far more deaths than expected, and how far each table can be trusted.

CREATE TABLE result_bursts (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, year INTEGER NOT NULL, month INTEGER NOT NULL,
    sex VARCHAR NOT NULL, age INTEGER NOT NULL, n INTEGER, deaths DOUBLE NOT NULL, expected DOUBLE NOT NULL,
    verdict VARCHAR NOT NULL, removed DOUBLE NOT NULL, note VARCHAR NOT NULL, notes VARCHAR NOT NULL
);
ALTER TABLE result_tables ADD COLUMN grade VARCHAR;
