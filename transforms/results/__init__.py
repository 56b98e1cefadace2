"""Arrays in, result frames out."""
