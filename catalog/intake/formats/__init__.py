"""Bytes to sheets: containers, text, workbooks and statistical files."""
