"""Stage 1 of the reader: from files to rows of cells."""
