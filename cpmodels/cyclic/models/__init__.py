"""The papers' models of cyclic shops, with their masters and subproblems."""
