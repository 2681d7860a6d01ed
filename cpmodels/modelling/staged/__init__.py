"""Models with `in_each_scenario`, whose times in one scenario are the optimum of a CP-SAT problem."""
