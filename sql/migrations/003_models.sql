-- Fitted models. Residuals are not stored: a view derives them from the fits and the schedules.

CREATE TABLE result_model_fits (
    run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, system VARCHAR NOT NULL, family VARCHAR NOT NULL,
    ages VARCHAR NOT NULL, alpha DOUBLE NOT NULL, beta DOUBLE NOT NULL, ssr DOUBLE NOT NULL,
    rank INTEGER NOT NULL, level DOUBLE NOT NULL, from_age INTEGER NOT NULL, to_age INTEGER NOT NULL,
    points INTEGER NOT NULL, source VARCHAR NOT NULL, families VARCHAR NOT NULL
);
CREATE TABLE result_model_schedules (
    run_id VARCHAR NOT NULL, families VARCHAR NOT NULL, system VARCHAR NOT NULL, family VARCHAR NOT NULL,
    sex VARCHAR NOT NULL, level DOUBLE NOT NULL, age INTEGER NOT NULL, n INTEGER, nmx DOUBLE NOT NULL,
    lx DOUBLE NOT NULL, source VARCHAR NOT NULL
);
CREATE TABLE result_model_parameters (
    run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, system VARCHAR NOT NULL, standard VARCHAR NOT NULL,
    alpha DOUBLE NOT NULL, beta DOUBLE NOT NULL, source VARCHAR NOT NULL
);
CREATE TABLE result_isoclines (
    run_id VARCHAR NOT NULL, sex VARCHAR NOT NULL, indicator VARCHAR NOT NULL, value DOUBLE NOT NULL,
    line INTEGER NOT NULL, point INTEGER NOT NULL, l5 DOUBLE NOT NULL, l60 DOUBLE NOT NULL, source VARCHAR NOT NULL
);
CREATE TABLE result_iranian_standard (
    run_id VARCHAR NOT NULL, sex VARCHAR NOT NULL, age INTEGER NOT NULL, lx DOUBLE NOT NULL,
    gamma DOUBLE NOT NULL, theta DOUBLE NOT NULL, tables INTEGER NOT NULL, q0_5_least DOUBLE NOT NULL,
    q0_5_most DOUBLE NOT NULL, q15_45_least DOUBLE NOT NULL, q15_45_most DOUBLE NOT NULL, source VARCHAR NOT NULL
);
