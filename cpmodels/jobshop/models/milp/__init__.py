"""The job shop as a MILP."""
