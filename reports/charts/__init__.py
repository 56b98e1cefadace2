"""Vega-Lite specifications, and the script that draws them in a page."""
