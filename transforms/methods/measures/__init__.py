"""Measures and forecasts made from life tables."""
