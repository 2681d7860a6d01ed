"""A plan for people who will not run cpmodels: a workbook, and a page."""
