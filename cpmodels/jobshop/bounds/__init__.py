"""Lower bounds on a job shop's objective."""
