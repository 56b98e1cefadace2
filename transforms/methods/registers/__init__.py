"""Changes in a register over the years, told from changes in mortality. These methods are ours."""
