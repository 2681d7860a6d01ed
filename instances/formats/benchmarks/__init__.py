"""The plain-text formats of published instances."""
