"""What a column's values show it to be, in any language. `recognise.py` is the way in."""
