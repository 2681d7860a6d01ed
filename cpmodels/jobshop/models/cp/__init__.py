"""The job shop in CP-SAT."""
