"""One solve of a MILP is no proof: both solvers have called a wrong solution optimal. So another must confirm it.

That one is asked only whether any solution is better than the claimed bound, which is mostly far quicker.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from cpmodels.backends.failure import SolverError
from cpmodels.backends.milp_attempts import Answer, Attempt
from cpmodels.backends.settings import MILP_SOLVERS
from decomposition import Deadline

# It carries out an attempt within so many seconds, and raises `SolverError` if the solver fails.
Ask: TypeAlias = Callable[[Attempt, float], Answer]

_SHARE_FOR_A_CLAIM = 0.7  # of the time that is left; the rest is kept for confirming
_LEAST_PATIENCE_SECONDS = 0.2


class Confirmed(NamedTuple):
    """The best solution with what two solves agree on, and the `seconds` spent after the first answer."""

    answer: Answer
    seconds: float


def _attempts(solver: str) -> list[Attempt]:
    """Return the ways to solve a MILP, in the order in which they are tried."""
    (other,) = set(MILP_SOLVERS) - {solver}
    return [
        Attempt(solver, hinted=True),
        Attempt(other),  # which shares no code with the first
        Attempt(solver, presolve=False),
        Attempt(other, presolve=False),
    ]


def first_answer(ask: Ask, attempts: list[Attempt], deadline: Deadline, share: float) -> Answer:
    """Take attempts off the list until one does not fail. It gets this share of the time that is left."""
    while True:
        try:
            return ask(attempts.pop(0), share * deadline.remaining)
        except SolverError:
            if not attempts:
                raise


def _try(ask: Ask, attempt: Attempt, seconds: float) -> Answer:
    """Carry out the attempt. A solver that fails has found nothing and confirms nothing."""
    try:
        return ask(attempt, seconds)
    except SolverError:
        return Answer()


def _with_better_solution(answer: Answer, other: Answer) -> Answer:
    if other.cost < answer.cost:
        return answer._replace(solution=other.solution, cost=other.cost)
    return answer


def _confirm(ask: Ask, attempts: list[Attempt], claim: Answer, deadline: Deadline, patience: float) -> Answer:
    """Take attempts off the list until one confirms the claim. Return as much of it as any has confirmed."""
    agreed = Answer(claim.solution, claim.cost)
    while attempts and claim.bound > agreed.bound and not deadline.expired:
        attempt = attempts.pop(0)
        seconds = deadline.remaining
        if attempt.presolve:  # the other solver is far slower on some models, and must leave time for the next attempt
            seconds = min(patience, seconds / 2)
        check = _try(ask, attempt._replace(cutoff=claim.bound), seconds)
        agreed = _with_better_solution(agreed, check)
        if agreed.cost < claim.bound:  # the claim is false, and the one that replaces it needs confirming in turn
            agreed = Answer(agreed.solution, agreed.cost)
            claim = check
            if attempts and not check.finished:
                claim = _try(ask, attempts.pop(0), _SHARE_FOR_A_CLAIM * deadline.remaining)
                agreed = _with_better_solution(agreed, claim)
            continue
        weaker = min(claim.bound, check.bound)
        agreed = agreed._replace(bound=max(agreed.bound, weaker))
        if check.finished:
            return agreed._replace(finished=claim.finished)
    return agreed


def solve_and_confirm(ask: Ask, solver: str, deadline: Deadline) -> Confirmed:
    """Solve a MILP with this solver, and keep of its claims only what a different solve confirms in time."""
    attempts = _attempts(solver)
    started = deadline.elapsed
    claim = first_answer(ask, attempts, deadline, _SHARE_FOR_A_CLAIM)
    answered = deadline.elapsed
    patience = max(_LEAST_PATIENCE_SECONDS, answered - started)
    answer = _confirm(ask, attempts, claim, deadline, patience)
    return Confirmed(answer._replace(nodes=claim.nodes), deadline.elapsed - answered)
