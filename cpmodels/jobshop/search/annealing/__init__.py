"""Simulated annealing. Each kernel has a module of tables, which turns a shop into its arrays."""
