"""Stages 5 and 6 of the reader: records joined to each other, and the shop that they give."""
