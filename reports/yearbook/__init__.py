"""The yearbook workbook. `book` is the way in, `edition` holds what it shows, and `sheet` lays out a page."""
