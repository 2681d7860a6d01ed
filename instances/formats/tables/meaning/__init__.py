"""Stages 2 and 3 of the reader: where the tables are, and what each column holds."""
