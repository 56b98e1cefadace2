"""The share of deaths that are registered."""
