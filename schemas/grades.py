"""The grade of a change in e0, which the views and the trends both give."""

# Ours. A change has a grade when its limits are narrower than this, in years of e0. Otherwise it is low.
CHANGE_WIDTHS = {"high": 2.25, "medium": 3.25}
# A change with one of these notes is low, since part of it may be due to the data or the method.
DOUBTS = (
    "across-a-break",
    "completeness-in-one",
    "datasets-differ",
    "years-treated-differently",
)
