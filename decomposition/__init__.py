"""Loops that know no scheduling and run no solver. They all minimise."""

from decomposition.branch_and_bound import Node, best_first
from decomposition.deadline import Deadline, OutOfTimeError
from decomposition.generation import benders, column_and_constraint_generation
from decomposition.protocols import Master, Proposal, Request, Separation, Subproblem
from decomposition.search import Iteration, Progress, Search, Status

__all__ = [
    "Deadline",
    "Iteration",
    "Master",
    "Node",
    "OutOfTimeError",
    "Progress",
    "Proposal",
    "Request",
    "Search",
    "Separation",
    "Status",
    "Subproblem",
    "benders",
    "best_first",
    "column_and_constraint_generation",
]
