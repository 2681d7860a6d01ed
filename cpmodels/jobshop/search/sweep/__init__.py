"""Annealing in a window that sweeps over the plan, for people who are always in."""
