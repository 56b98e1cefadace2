"""Answers from the stored results: choosing tables, comparisons, annuities and export."""
