"""The life table, its closure and its limits."""
