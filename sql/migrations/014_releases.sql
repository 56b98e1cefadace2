-- Saved releases. No other command changes these tables, and no later migration may change what they hold.

-- `migrations` is the format that the release's tables have.
CREATE TABLE release_list (
    release VARCHAR NOT NULL, saved_at TIMESTAMP NOT NULL, version VARCHAR NOT NULL, note VARCHAR,
    checksum VARCHAR NOT NULL, migrations INTEGER[] NOT NULL
);
-- Each table of the warehouse, as Parquet.
CREATE TABLE release_archive (release VARCHAR NOT NULL, table_name VARCHAR NOT NULL, parquet BLOB NOT NULL);
-- What the views answered on the day, since a later version may define them otherwise.
CREATE TABLE release_estimates (
    release VARCHAR NOT NULL, from_view VARCHAR NOT NULL, run_id VARCHAR, table_id VARCHAR, dataset VARCHAR,
    recipe VARCHAR, origin VARCHAR, area VARCHAR NOT NULL, name_en VARCHAR, name_fa VARCHAR, year INTEGER,
    sex VARCHAR NOT NULL, e0 DOUBLE, e0_low DOUBLE, e0_high DOUBLE, e60 DOUBLE, q0_5 DOUBLE, q15_45 DOUBLE,
    grade VARCHAR
);
-- What each run rested on. Rows with no run_id are about the whole warehouse.
CREATE TABLE release_inputs (
    release VARCHAR NOT NULL, run_id VARCHAR, input_kind VARCHAR NOT NULL, input VARCHAR NOT NULL,
    input_value VARCHAR NOT NULL
);
