-- The life tables of towns and of villages, the areas whose deaths count for another county, and outlines for maps.

CREATE TABLE result_residence_tables (
    run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, origin VARCHAR NOT NULL, area VARCHAR NOT NULL,
    residence VARCHAR NOT NULL, year INTEGER NOT NULL, period_start DATE NOT NULL, period_end DATE NOT NULL,
    sex VARCHAR NOT NULL, closure VARCHAR NOT NULL, note VARCHAR NOT NULL, notes VARCHAR NOT NULL, e0_draws FLOAT[]
);
CREATE TABLE result_residence_rows (
    run_id VARCHAR NOT NULL, table_id VARCHAR NOT NULL, age INTEGER NOT NULL, n INTEGER, nmx DOUBLE NOT NULL,
    nqx DOUBLE NOT NULL, nax DOUBLE NOT NULL, lx DOUBLE NOT NULL, ndx DOUBLE NOT NULL, nlx DOUBLE NOT NULL,
    tx DOUBLE NOT NULL, ex DOUBLE NOT NULL, ex_low DOUBLE, ex_high DOUBLE, deaths DOUBLE, exposure DOUBLE
);
CREATE TABLE result_county_parts (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, year INTEGER NOT NULL, county VARCHAR NOT NULL
);
CREATE TABLE raw_outlines (file_id INTEGER NOT NULL, parent VARCHAR, labels VARCHAR NOT NULL, geometry VARCHAR NOT NULL);
CREATE TABLE result_outlines (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, parent VARCHAR NOT NULL, geometry VARCHAR NOT NULL,
    credit VARCHAR NOT NULL
);
