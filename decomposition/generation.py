"""Column-and-constraint generation and Benders decomposition: one loop, fed with scenarios or with cuts."""

import pickle
from collections.abc import Iterable
from contextlib import suppress

from decomposition.deadline import OutOfTimeError
from decomposition.protocols import Master, Proposal, Request, Scenario, Separation, Subproblem
from decomposition.search import Iteration, Plan, Search


def _are_equal(one: object, other: object) -> bool:
    """Return whether two scenarios are equal. Arrays, whose `==` gives no single answer, are compared by content."""
    with suppress(ValueError):
        answer = one == other
        if isinstance(answer, bool):
            return answer
    return pickle.dumps(one) == pickle.dumps(other)


def _ask_master(
    master: Master[Plan, Scenario], search: Search[Plan], warm_start: bool, early: bool, gap: float
) -> Proposal[Plan]:
    start = search.plan if warm_start else None
    objective = search.objective if warm_start or early else None
    proposal = master.solve(Request(search.deadline, start, objective, search.bound, early, gap))
    if proposal.exhausted:
        search.exhaust("the master problem has no solution")
    elif proposal.bound is not None:
        # A master that ignores plans no better than `objective` proves nothing beyond it.
        search.raise_bound(proposal.bound if objective is None else min(proposal.bound, objective))
    return proposal


def _ask_subproblem(
    subproblem: Subproblem[Plan, Scenario], plan: Plan, search: Search[Plan]
) -> Separation[Scenario] | None:
    separation = None
    with suppress(OutOfTimeError):
        separation = None if search.done else subproblem.solve(plan, search.deadline)
    # Without a certified value the plan counts only if the search has a judge of its own.
    search.offer(plan, separation.value if separation else None)
    return separation


def column_and_constraint_generation(
    master: Master[Plan, Scenario],
    subproblem: Subproblem[Plan, Scenario],
    search: Search[Plan],
    first: Iterable[Scenario] = (),
    *,
    warm_start: bool = True,
    stop_early: bool = False,
    master_gap: float = 0,
) -> None:
    """Alternate master and subproblem (Zeng and Zhao 2013) until a proof, the deadline, or a round that adds nothing.

    Args:
        master: plans for the scenarios so far, and proves a bound.
        subproblem: finds a plan's worst scenario.
        search: holds the deadline, and receives the outcome.
        first: the scenarios that the master starts with.
        warm_start: hand the master the best plan, and let it ignore worse ones.
        stop_early: let the master stop at the first plan that it rates better than the best.
        master_gap: let the master stop this close to its optimum, until a round brings nothing that way.
    """
    known: list[Scenario] = []
    fresh = list(first)
    with suppress(OutOfTimeError):
        while not search.done:
            before = (search.objective, search.bound)
            started = search.deadline.elapsed
            for scenario in fresh:
                master.add(scenario)
            known += fresh
            plan = _ask_master(master, search, warm_start, stop_early, master_gap).plan
            proposed = search.deadline.elapsed
            separation = None
            if plan is not None:
                separation = _ask_subproblem(subproblem, plan, search)
            fresh = []
            for scenario in separation.scenarios if separation else ():
                if not any(_are_equal(scenario, other) for other in (*known, *fresh)):
                    fresh.append(scenario)
            seconds = (proposed - started, search.deadline.elapsed - proposed)
            search.iterations.append(Iteration(search.objective, search.bound, tuple(fresh), *seconds))
            is_stuck = not fresh and before == (search.objective, search.bound)
            if separation is None or (is_stuck and not master_gap):
                return
            if is_stuck:
                master_gap = 0


def benders(master: Master[Plan, Scenario], subproblem: Subproblem[Plan, Scenario], search: Search[Plan]) -> None:
    """Row generation (Benders 1962).

    Args:
        master: plans under the cuts so far, and proves a bound.
        subproblem: returns cuts, and a value of `None` for an infeasible plan.
        search: holds the deadline, and receives the outcome.
    """
    column_and_constraint_generation(master, subproblem, search)
