"""The exact evaluation of a job shop's plan, with no solver."""
