"""Spreadsheets, CSV files and DataFrames. `workbook` reads them, and `writer` makes them."""
