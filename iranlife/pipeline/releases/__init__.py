"""Releases: `record` is what a warehouse stands by, `keeping` saves and opens it, and `diff` compares two."""
