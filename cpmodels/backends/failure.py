"""How a solver's fault is told from ours."""


class SolverError(RuntimeError):
    """A solver broke down, or gave an answer that cannot be right. The run ends, and keeps its best plan."""
