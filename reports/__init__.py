"""Reports rendered from the warehouse."""
