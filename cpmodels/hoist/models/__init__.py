"""The hoist line's CP model and Che's MILP."""
