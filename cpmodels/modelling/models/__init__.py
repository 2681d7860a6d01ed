"""A model of one's own as a CP model or a MILP."""
