"""The only places that run a solver: CP-SAT, MILP and LP through MathOpt, and minimum cost flow."""
