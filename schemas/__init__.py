"""Contracts and vocabulary: ages, sexes, areas, dates and the fields of every table."""
