"""Model tables, fits and rankings as frames."""
