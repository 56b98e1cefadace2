"""Checks of the data, which return findings."""
