-- The days of deaths that a row holds, where they are not those of its period.
ALTER TABLE raw_counts ADD COLUMN days INTEGER;
