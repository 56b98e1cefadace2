"""Sheets to understood tables: where each table is, and what its headers, titles and columns say."""
