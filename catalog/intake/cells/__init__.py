"""Tables to long rows: labels, ages, amounts, dates, places, scales and periods."""
