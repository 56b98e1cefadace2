-- Life tables of groups of areas, forecasts and the ranges of ranks. Every other comparison is a view.

CREATE TABLE result_group_tables (
    run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, origin VARCHAR NOT NULL, area VARCHAR NOT NULL,
    year INTEGER NOT NULL, sex VARCHAR NOT NULL, closure VARCHAR NOT NULL, members VARCHAR NOT NULL,
    e0_low DOUBLE, e0_high DOUBLE, e0_draws FLOAT[]
);
CREATE TABLE result_group_rows (
    run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, age INTEGER NOT NULL, n INTEGER, nmx DOUBLE NOT NULL,
    nqx DOUBLE NOT NULL, nax DOUBLE NOT NULL, lx DOUBLE NOT NULL, ndx DOUBLE NOT NULL, nlx DOUBLE NOT NULL,
    tx DOUBLE NOT NULL, ex DOUBLE NOT NULL, deaths DOUBLE, exposure DOUBLE
);
CREATE TABLE result_forecasts (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, sex VARCHAR NOT NULL, year INTEGER NOT NULL,
    e0 DOUBLE NOT NULL, e0_low DOUBLE NOT NULL, e0_high DOUBLE NOT NULL, kt DOUBLE NOT NULL,
    year_from INTEGER NOT NULL, year_to INTEGER NOT NULL, explained DOUBLE NOT NULL
);
CREATE TABLE result_forecast_refusals (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, sex VARCHAR NOT NULL, note VARCHAR NOT NULL
);
CREATE TABLE result_rank_ranges (
    run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, rank_low INTEGER NOT NULL, rank_high INTEGER NOT NULL
);
