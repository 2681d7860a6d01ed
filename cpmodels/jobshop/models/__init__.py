"""The job shop's CP and MILP models, masters and subproblems."""
