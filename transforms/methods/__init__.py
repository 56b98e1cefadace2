"""Formulas on arrays, one method a file. They know no frame, recipe or database."""
