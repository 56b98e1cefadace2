"""Months with far more deaths than expected. Arrays are areas by sexes by age bands by months."""
