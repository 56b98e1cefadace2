"""Joins the catalog, the transforms and the warehouse."""
