-- catalog_ says what is held, raw_ holds it as loaded, and result_ holds what was computed from it.
-- Keys are kept by the contracts, not by indexes, which would slow large loads.

CREATE TABLE catalog_datasets (
    dataset VARCHAR NOT NULL, availability VARCHAR NOT NULL, origin VARCHAR NOT NULL,
    title_en VARCHAR NOT NULL, title_fa VARCHAR, citation VARCHAR, terms VARCHAR, period VARCHAR,
    coverage VARCHAR, caveats VARCHAR, caveats_fa VARCHAR, descriptor VARCHAR NOT NULL
);
CREATE TABLE catalog_sources (
    dataset VARCHAR NOT NULL, file VARCHAR NOT NULL, url VARCHAR, sha256 VARCHAR, git_blob VARCHAR
);
CREATE TABLE catalog_files (
    file_id INTEGER NOT NULL, dataset VARCHAR NOT NULL, file VARCHAR NOT NULL, sha256 VARCHAR NOT NULL,
    bytes BIGINT NOT NULL, options VARCHAR NOT NULL, totals VARCHAR, note VARCHAR, state VARCHAR NOT NULL,
    loaded_at TIMESTAMP NOT NULL, ended_at TIMESTAMP
);
CREATE TABLE catalog_areas (
    area VARCHAR NOT NULL, name_en VARCHAR NOT NULL, name_fa VARCHAR, area_type VARCHAR NOT NULL,
    parent VARCHAR, listed BOOLEAN NOT NULL, created INTEGER, split_from VARCHAR, note VARCHAR, dataset VARCHAR
);
CREATE TABLE catalog_area_groups (area VARCHAR NOT NULL, member VARCHAR NOT NULL, dataset VARCHAR);
CREATE TABLE catalog_recipes (recipe VARCHAR NOT NULL, toml VARCHAR NOT NULL, built_in BOOLEAN NOT NULL);

CREATE TABLE raw_counts (
    file_id INTEGER NOT NULL, sheet VARCHAR, source_row INTEGER NOT NULL, measure VARCHAR NOT NULL,
    area VARCHAR NOT NULL, county VARCHAR, detail VARCHAR, year INTEGER NOT NULL, period_start DATE NOT NULL,
    period_end DATE NOT NULL, unit VARCHAR NOT NULL, counted_on DATE, sex VARCHAR NOT NULL, age INTEGER,
    n INTEGER, cause VARCHAR, birth_year INTEGER, value DOUBLE NOT NULL
);
CREATE TABLE raw_records (
    file_id INTEGER NOT NULL, sheet VARCHAR, source_row INTEGER NOT NULL, area VARCHAR NOT NULL, year INTEGER,
    gregorian BOOLEAN NOT NULL, sex VARCHAR NOT NULL, age INTEGER, n INTEGER, cause VARCHAR,
    birth_year INTEGER, death_date DATE, registered_date DATE
);
CREATE TABLE raw_figures (
    file_id INTEGER NOT NULL, sheet VARCHAR, source_row INTEGER NOT NULL, kind VARCHAR NOT NULL, area VARCHAR,
    year INTEGER, period_start DATE, period_end DATE, sex VARCHAR, age INTEGER, n INTEGER, series VARCHAR,
    level DOUBLE, measure VARCHAR NOT NULL, value DOUBLE NOT NULL, note VARCHAR
);
CREATE TABLE raw_totals (
    file_id INTEGER NOT NULL, sheet VARCHAR, source_row INTEGER NOT NULL, measure VARCHAR NOT NULL,
    area VARCHAR NOT NULL, year INTEGER NOT NULL, sex VARCHAR NOT NULL, age INTEGER, n INTEGER,
    value DOUBLE NOT NULL
);
CREATE TABLE raw_rejected (
    file_id INTEGER NOT NULL, sheet VARCHAR, source_row INTEGER NOT NULL, reason VARCHAR NOT NULL,
    content VARCHAR NOT NULL
);
CREATE TABLE raw_periods (
    dataset VARCHAR NOT NULL, area VARCHAR NOT NULL, year INTEGER NOT NULL, period_start DATE NOT NULL,
    period_end DATE NOT NULL, days INTEGER NOT NULL, whole_year BOOLEAN NOT NULL
);

CREATE TABLE result_runs (
    run_id VARCHAR NOT NULL, dataset VARCHAR NOT NULL, recipe VARCHAR, fingerprint VARCHAR NOT NULL,
    settings VARCHAR NOT NULL, version VARCHAR NOT NULL
);
CREATE TABLE result_run_inputs (run_id VARCHAR NOT NULL, input_dataset VARCHAR NOT NULL, role VARCHAR NOT NULL);
CREATE TABLE result_run_needs (run_id VARCHAR NOT NULL, needs VARCHAR NOT NULL);
CREATE TABLE result_tables (
    run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, origin VARCHAR NOT NULL, area VARCHAR NOT NULL,
    year INTEGER, period_start DATE, period_end DATE, sex VARCHAR NOT NULL, closure VARCHAR NOT NULL,
    published_columns VARCHAR, extrapolated BOOLEAN, note VARCHAR, e0_draws FLOAT[]
);
CREATE TABLE result_table_rows (
    run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, age INTEGER NOT NULL, n INTEGER, nmx DOUBLE NOT NULL,
    nqx DOUBLE NOT NULL, nax DOUBLE NOT NULL, lx DOUBLE NOT NULL, ndx DOUBLE NOT NULL, nlx DOUBLE NOT NULL,
    tx DOUBLE NOT NULL, ex DOUBLE NOT NULL, ex_low DOUBLE, ex_high DOUBLE, deaths DOUBLE, exposure DOUBLE,
    note VARCHAR
);
CREATE TABLE result_completeness (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, year INTEGER NOT NULL, sex VARCHAR NOT NULL,
    method VARCHAR NOT NULL, completeness DOUBLE, low DOUBLE, high DOUBLE, used BOOLEAN NOT NULL, note VARCHAR
);
CREATE TABLE result_findings (
    run_id VARCHAR NOT NULL, area VARCHAR, year INTEGER, sex VARCHAR, age INTEGER, rule VARCHAR NOT NULL,
    severity VARCHAR NOT NULL, message VARCHAR NOT NULL, value DOUBLE, reference DOUBLE
);
