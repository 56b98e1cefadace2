"""Files into the raw tables."""
