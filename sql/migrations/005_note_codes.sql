-- Each note's codes beside its English, and where each death rate came from. sql/old_notes.py fills both for the
-- rows that are already stored.

ALTER TABLE raw_figures ADD COLUMN notes VARCHAR;
ALTER TABLE result_tables ADD COLUMN notes VARCHAR;
ALTER TABLE result_table_rows ADD COLUMN notes VARCHAR;
ALTER TABLE result_table_rows ADD COLUMN rate_origin VARCHAR;
ALTER TABLE result_completeness ADD COLUMN notes VARCHAR;
ALTER TABLE result_findings ADD COLUMN notes VARCHAR;
ALTER TABLE result_forecast_refusals ADD COLUMN notes VARCHAR;
