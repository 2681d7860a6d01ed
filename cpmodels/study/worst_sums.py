"""The price of robustness in the worst sum in one scenario, where each figure needs a proof that may take long."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from typing import cast

import attrs

from cpmodels.core.goal import WORST
from cpmodels.evaluating import evaluate
from cpmodels.families import goal_of
from cpmodels.result import Result
from cpmodels.study.price import PriceOfRobustness, Sweep, budgets_for, size_of
from decomposition import Deadline, Status
from instances.errors import InputError, NoPlanError
from instances.problem import Problem
from instances.shop import JobShop
from instances.values import Time

_LEAST_SECONDS_TO_PROVE = 0.2
_MOST_SHARES = 6  # of the time that is left; the large budgets are seldom reached, so none is kept for them


def _worst_sum(shop: Problem, result: Result, budget: int, seconds: float) -> Time:
    """Return the worst sum of the result's plan at a budget. If that is not proved, the error says where it lies."""
    seconds = max(seconds, _LEAST_SECONDS_TO_PROVE)
    return evaluate(cast(JobShop, shop), result, budget=budget, criterion=WORST, time_limit=seconds).objective


def _better_of(result: Result, other: Result, value: Time) -> Result:
    """Return the result with the other's plan if that is better, or its own is not proved. That plan has this value."""
    if result.objective is not None and result.objective <= value:
        return result
    status = Status.OPTIMAL if value == result.bound else Status.FEASIBLE
    return attrs.evolve(result, plan=other.plan, objective=value, status=status, between=None)


def _pass_plans_down(shop: Problem, results: list[Result], deadline: Deadline) -> None:
    """Where a larger budget has a lower value, its plan is better at the smaller budget too.

    The plan for budget 0 stays, since it is the one whose worst sums have been proved.
    """
    for index in reversed(range(1, len(results) - 1)):
        own, above = results[index : index + 2]
        if (above.objective or 0) < (own.objective or 0):
            with suppress(InputError):
                value = _worst_sum(shop, above, own.budget or 0, deadline.remaining)
                results[index] = _better_of(own, above, value)


def price_in_worst_sums(sweep: Sweep, budgets: Iterable[int | str] | None) -> PriceOfRobustness:
    """Solve at rising budgets, up to the first at which the worst sum of the plan for budget 0 is not proved."""
    shop = sweep.shop
    deadline = sweep.deadline
    counts = budgets_for(budgets, size_of(shop))
    results: list[Result] = []
    nominal_plan: list[Time] = []
    interrupted = False
    why_left_out = ""

    def solved(budget: int, last: Result | None) -> Result:
        seconds = deadline.remaining / min(_MOST_SHARES, len(counts) - len(results))
        goal = goal_of(shop, budget=budget, objective=sweep.objective, criterion=WORST)
        return sweep.solve(goal, seconds, start=last, bound=last.bound if last else None)

    first = solved(0, None)
    if first.objective is None:
        raise NoPlanError(f"there is no trade-off, as there is no plan: {first.reason or 'time ran out'}")
    results.append(first)
    nominal_plan.append(first.objective)
    try:
        for budget in counts[1:]:
            if results[-1].interrupted:
                break
            if deadline.expired:
                why_left_out = "no time was left"
                break
            try:
                value = _worst_sum(shop, first, budget, deadline.remaining)
            except InputError as error:
                why_left_out = f"with the plan for budget 0, {error}"
                break
            results.append(_better_of(solved(budget, results[-1]), first, value))
            nominal_plan.append(value)
        interrupted = results[-1].interrupted
        if not interrupted:
            _pass_plans_down(shop, results, deadline)
    except KeyboardInterrupt:
        interrupted = True
    left_out = ""
    if why_left_out:
        left_out = f"the budgets from {counts[len(results)]} on: {why_left_out}"
        warnings.warn(f"the trade-off leaves out {left_out}", stacklevel=3)
    return PriceOfRobustness(tuple(results), tuple(nominal_plan), interrupted, left_out=left_out)
