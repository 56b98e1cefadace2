-- What the joint draws say of the series over time, and excess deaths against a fitted baseline.

CREATE TABLE result_series_changes (
    run_id VARCHAR NOT NULL, table_from VARCHAR NOT NULL, table_to VARCHAR NOT NULL, change_low DOUBLE,
    change_high DOUBLE
);
CREATE TABLE result_series_trends (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, sex VARCHAR NOT NULL, year_from INTEGER NOT NULL,
    year_to INTEGER NOT NULL, years INTEGER NOT NULL, trend DOUBLE NOT NULL, trend_low DOUBLE, trend_high DOUBLE,
    verdict VARCHAR NOT NULL, from_parent DOUBLE, from_parent_low DOUBLE, from_parent_high DOUBLE,
    origin VARCHAR NOT NULL, note VARCHAR, notes VARCHAR
);
CREATE TABLE result_series_ranks (
    run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, rank INTEGER NOT NULL, rank_low INTEGER, rank_high INTEGER,
    areas INTEGER NOT NULL, from_parent DOUBLE, from_parent_low DOUBLE, from_parent_high DOUBLE
);
CREATE TABLE result_series_convergence (
    run_id VARCHAR NOT NULL, parent VARCHAR, dataset VARCHAR NOT NULL, sex VARCHAR NOT NULL,
    year_from INTEGER NOT NULL, year_to INTEGER NOT NULL, areas INTEGER NOT NULL, spread_from DOUBLE NOT NULL,
    spread_to DOUBLE NOT NULL, spread_change DOUBLE NOT NULL, spread_change_low DOUBLE, spread_change_high DOUBLE,
    verdict VARCHAR NOT NULL, origin VARCHAR NOT NULL, note VARCHAR, notes VARCHAR
);
CREATE TABLE result_excess (
    run_id VARCHAR NOT NULL, origin VARCHAR NOT NULL, area VARCHAR NOT NULL, sex VARCHAR NOT NULL,
    unit VARCHAR NOT NULL, year_from INTEGER NOT NULL, month_from INTEGER NOT NULL, year_to INTEGER NOT NULL,
    month_to INTEGER NOT NULL, months INTEGER NOT NULL, days INTEGER NOT NULL, age INTEGER, n INTEGER,
    deaths DOUBLE, expected_deaths DOUBLE, excess DOUBLE, excess_low DOUBLE, excess_high DOUBLE,
    excess_percent DOUBLE NOT NULL, excess_percent_low DOUBLE NOT NULL, excess_percent_high DOUBLE NOT NULL,
    standardised_rate DOUBLE NOT NULL, expected_rate DOUBLE NOT NULL, excess_rate_low DOUBLE NOT NULL,
    excess_rate_high DOUBLE NOT NULL, baseline_from INTEGER NOT NULL, baseline_to INTEGER NOT NULL, note VARCHAR,
    notes VARCHAR
);
