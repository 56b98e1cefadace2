"""Diagnosing and correcting registered deaths and census counts."""
