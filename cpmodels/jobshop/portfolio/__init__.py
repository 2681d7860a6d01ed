"""`auto` for job shops: which searches, bounds and proofs run, and for how long."""
