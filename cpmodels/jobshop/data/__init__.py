"""A job shop's data, by number and in whole steps of time."""
