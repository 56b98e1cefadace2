"""A file for each section of a recipe, with `settings`, `fit` and `apply`. order.py lists them."""
