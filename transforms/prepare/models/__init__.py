"""Standards, families and observed tables, from frames and names."""
