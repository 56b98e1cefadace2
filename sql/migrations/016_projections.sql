-- Population projections. The people of each age group are kept in lists.

CREATE TABLE result_projections (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, year INTEGER NOT NULL,
    population DOUBLE NOT NULL, population_low DOUBLE NOT NULL, population_high DOUBLE NOT NULL,
    aged_65_plus DOUBLE NOT NULL, aged_65_plus_low DOUBLE NOT NULL, aged_65_plus_high DOUBLE NOT NULL,
    under_15 DOUBLE NOT NULL, under_15_low DOUBLE NOT NULL, under_15_high DOUBLE NOT NULL,
    dependency_ratio DOUBLE NOT NULL, dependency_ratio_low DOUBLE NOT NULL, dependency_ratio_high DOUBLE NOT NULL,
    old_age_dependency DOUBLE NOT NULL, old_age_dependency_low DOUBLE NOT NULL,
    old_age_dependency_high DOUBLE NOT NULL, births DOUBLE, births_low DOUBLE, births_high DOUBLE,
    deaths DOUBLE, deaths_low DOUBLE, deaths_high DOUBLE, net_migrants DOUBLE,
    total_fertility DOUBLE, total_fertility_low DOUBLE, total_fertility_high DOUBLE,
    base_year INTEGER NOT NULL, last_table INTEGER NOT NULL, note VARCHAR NOT NULL, notes VARCHAR NOT NULL
);
CREATE TABLE result_projected_ages (
    run_id VARCHAR NOT NULL, area VARCHAR NOT NULL, year INTEGER NOT NULL, sex VARCHAR NOT NULL,
    start_by_age FLOAT[] NOT NULL, population_by_age FLOAT[] NOT NULL, population_low_by_age FLOAT[] NOT NULL,
    population_high_by_age FLOAT[] NOT NULL
);
