"""Checks of the rows: totals, identities, deaths against population, and plausibility."""
