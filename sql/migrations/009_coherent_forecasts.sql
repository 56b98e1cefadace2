-- The coherent forecast. A forecast's life table is kept in lists, with one item for each age group.

ALTER TABLE result_forecasts ADD COLUMN method VARCHAR DEFAULT 'lee-carter';
ALTER TABLE result_forecasts ADD COLUMN own_share DOUBLE DEFAULT 1;
ALTER TABLE result_forecasts ADD COLUMN e0_low80 DOUBLE;
ALTER TABLE result_forecasts ADD COLUMN e0_high80 DOUBLE;
ALTER TABLE result_forecasts ADD COLUMN e60 DOUBLE;
ALTER TABLE result_forecasts ADD COLUMN note VARCHAR;
ALTER TABLE result_forecasts ADD COLUMN notes VARCHAR;
ALTER TABLE result_forecasts ADD COLUMN start_by_age FLOAT[];
ALTER TABLE result_forecasts ADD COLUMN nmx_by_age FLOAT[];
ALTER TABLE result_forecasts ADD COLUMN nqx_by_age FLOAT[];
ALTER TABLE result_forecasts ADD COLUMN lx_by_age FLOAT[];
ALTER TABLE result_forecasts ADD COLUMN ex_by_age FLOAT[];
ALTER TABLE result_forecasts ADD COLUMN ex_low_by_age FLOAT[];
ALTER TABLE result_forecasts ADD COLUMN ex_high_by_age FLOAT[];
