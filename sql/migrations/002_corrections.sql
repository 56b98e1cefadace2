-- What the corrections did, and the further kinds of table.

CREATE TABLE result_completeness_points (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, year INTEGER NOT NULL, sex VARCHAR NOT NULL,
    method VARCHAR NOT NULL, age INTEGER NOT NULL, point_x DOUBLE NOT NULL, point_y DOUBLE NOT NULL,
    line_y DOUBLE, in_fit BOOLEAN NOT NULL, first_census DATE, second_census DATE, census_coverage DOUBLE
);
CREATE TABLE result_correction_steps (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, year INTEGER NOT NULL, sex VARCHAR NOT NULL,
    step VARCHAR NOT NULL, step_order INTEGER NOT NULL, e0 DOUBLE NOT NULL
);
CREATE TABLE result_sensitivity (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, year INTEGER NOT NULL, sex VARCHAR NOT NULL,
    alternative VARCHAR NOT NULL, assumption VARCHAR NOT NULL, e0 DOUBLE NOT NULL
);
CREATE TABLE result_age_indices (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, year INTEGER NOT NULL, counted_on DATE,
    measure VARCHAR NOT NULL, sex VARCHAR NOT NULL, age_index VARCHAR NOT NULL, value DOUBLE NOT NULL
);
CREATE TABLE result_child_mortality (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, year INTEGER NOT NULL, sex VARCHAR NOT NULL,
    method VARCHAR NOT NULL, q0_1 DOUBLE NOT NULL, q0_5 DOUBLE, traced BOOLEAN NOT NULL
);
CREATE TABLE result_cause_rows (
    run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, cause_dataset VARCHAR NOT NULL, cause VARCHAR NOT NULL,
    age INTEGER NOT NULL, cause_share DOUBLE NOT NULL, cause_nqx DOUBLE NOT NULL, cause_ndx DOUBLE NOT NULL,
    eventual_share DOUBLE NOT NULL, deleted_nqx DOUBLE NOT NULL, deleted_lx DOUBLE NOT NULL, deleted_ex DOUBLE
);
CREATE TABLE result_healthy_rows (
    run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, prevalence_dataset VARCHAR NOT NULL, series VARCHAR,
    prevalence_area VARCHAR, prevalence_year INTEGER, age INTEGER NOT NULL, prevalence DOUBLE NOT NULL,
    healthy_ex DOUBLE NOT NULL
);
CREATE TABLE result_cohort_rows (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, sex VARCHAR NOT NULL, birth_year INTEGER NOT NULL,
    year INTEGER NOT NULL, age INTEGER NOT NULL, n INTEGER, nmx DOUBLE NOT NULL, nqx DOUBLE NOT NULL,
    nax DOUBLE NOT NULL, lx DOUBLE NOT NULL, ndx DOUBLE NOT NULL, nlx DOUBLE NOT NULL, tx DOUBLE NOT NULL,
    ex DOUBLE NOT NULL, rate_basis VARCHAR NOT NULL
);
