"""Individual deaths."""
