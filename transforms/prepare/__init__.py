"""Frames of deaths and populations in, arrays out."""
