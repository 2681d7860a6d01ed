"""What job shops and cyclic shops share: numbered data, budgets, dispatching, tabu search and the CCG wiring."""
