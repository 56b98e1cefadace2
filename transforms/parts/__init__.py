"""Tables that are derived from a recipe's finished ones: counties, towns and villages, and pooled years."""
