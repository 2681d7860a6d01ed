"""The only two places that run a solver: CP-SAT, and MILP/LP through MathOpt."""
