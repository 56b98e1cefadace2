"""Population projections by the cohort-component method.

`start` finds the populations that they start from. `mortality`, `fertility` and `migration` give each
component with its draws. `projecting` takes the years in turn, and `figures` sums them up.
"""
