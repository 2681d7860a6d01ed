"""Models of one's own: their words, and their files."""
