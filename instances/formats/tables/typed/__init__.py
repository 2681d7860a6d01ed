"""Stage 4 of the reader: from cells to typed records."""
