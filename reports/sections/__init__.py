"""A module for each section of a report. Each turns stored results into blocks."""
