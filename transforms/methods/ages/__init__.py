"""Age structure: its errors, its smoothing and its projection."""
