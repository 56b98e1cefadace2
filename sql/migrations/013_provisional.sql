-- Life tables of the years that are known only by their total deaths. A forecast's table gains its nax.

CREATE TABLE result_provisional (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, year INTEGER NOT NULL, sex VARCHAR NOT NULL,
    e0 DOUBLE NOT NULL, e0_low DOUBLE NOT NULL, e0_high DOUBLE NOT NULL, deaths DOUBLE,
    totals_dataset VARCHAR NOT NULL, in_crisis BOOLEAN NOT NULL, note VARCHAR NOT NULL, notes VARCHAR NOT NULL
);
CREATE TABLE result_provisional_rows (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, year INTEGER NOT NULL, sex VARCHAR NOT NULL,
    age INTEGER NOT NULL, n INTEGER, nmx DOUBLE NOT NULL, nqx DOUBLE NOT NULL, nax DOUBLE NOT NULL,
    lx DOUBLE NOT NULL, ndx DOUBLE NOT NULL, nlx DOUBLE NOT NULL, tx DOUBLE NOT NULL, ex DOUBLE NOT NULL,
    exposure DOUBLE NOT NULL
);
ALTER TABLE result_forecasts ADD COLUMN nax_by_age FLOAT[];
