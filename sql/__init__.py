"""The warehouse: its migrations, views and saved queries, and the one module that opens DuckDB."""
