"""The brief format: any answer as a narrow table for a person.

`columns` turns rows into columns of text, `numbers` rounds them, `footnotes` takes out the notes, and
`layout` fits the rest into the width, which `grid` draws. schemas/fields/display.py says which columns matter
most.
"""
