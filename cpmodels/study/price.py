"""The price of robustness: a shop's optimum at each budget."""

from collections.abc import Iterable
from typing import Any

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core.display import Summary, Tabular, percent
from cpmodels.evaluating import evaluate
from cpmodels.families import goal_of
from cpmodels.result import Result
from cpmodels.shops.goal import count_of
from cpmodels.solving import solve_goal
from decomposition import Deadline, Status
from instances import values
from instances.errors import NoPlanError, listed
from instances.shop import CyclicShop, JobShop
from instances.values import Time

_EVERY_BUDGET_UP_TO = 50
_LEAST_SECONDS = 0.8  # a shorter search of a hard shop would be wasted


@attrs.frozen(repr=False)
class PriceOfRobustness(Tabular):
    """What a shop's guarantee costs at each budget.

    Attributes:
        results: at rising budgets, from 0.
        nominal_plan: the worst case of the plan for budget 0, at each of them.
        interrupted: whether Ctrl-C ended the work.
        skipped: the budgets for which no time was left to search. Each has the better plan of its neighbours.
    """

    results: tuple[Result, ...]
    nominal_plan: tuple[Time, ...]
    interrupted: bool = False
    skipped: tuple[int, ...] = ()

    def _rows(self) -> list[dict[str, Any]]:
        base = self.nominal_plan[0]
        return [
            {
                "budget": result.budget,
                "status": str(result.status),
                "objective": result.objective,
                "bound": result.bound,
                "price": float((result.objective or 0) / base - 1) if base > 0 else None,
                "nominal": evaluate(result.problem, result).objective,
                "nominal_plan": worst,
            }
            for result, worst in zip(self.results, self.nominal_plan)
        ]

    def _summary(self) -> Summary:
        unproved = [result.budget for result in self.results if result.status != Status.OPTIMAL]
        skipped = [budget for budget in self.skipped if budget in unproved]
        searched = listed((result.budget for result in self.results if result.budget not in skipped), 60)
        facts = [
            ("budgets", (searched or "none") + f"; no time was left to search {listed(skipped, 60)}" * bool(skipped)),
            ("objective", "the guarantee of the best plan for the budget; price is its rise over budget 0"),
            ("nominal", "that plan when nothing is late"),
            ("nominal plan", "the guarantee of the plan for budget 0, at this budget"),
        ]
        return Summary(
            "The price of robustness", facts, [row | {"price": percent(row["price"])} for row in self._rows()]
        )

    def __repr__(self) -> str:
        return f"<PriceOfRobustness: budgets {[result.budget for result in self.results]}>"


def _budgets(given: Iterable[int | str] | None, size: int) -> list[int]:
    if given is not None:
        return sorted({0, *(count_of(budget, size) for budget in values.items(given, "budgets"))})
    if size <= _EVERY_BUDGET_UP_TO:
        return list(range(size + 1))
    return sorted({min(budget, size) for budget in (0, 1, 2, 3, 5, 8, 12, 20, 50, size)})


def _with_better_plan(result: Result, other: Result) -> Result:
    """The plan that was found for a larger budget may be better at this one too."""
    if result.status == Status.OPTIMAL or other.plan == result.plan:
        return result
    value = evaluate(result.problem, other, budget=result.budget).objective
    if result.objective is not None and value >= result.objective:
        return result
    status = Status.OPTIMAL if value == result.bound else Status.FEASIBLE
    return attrs.evolve(result, plan=other.plan, objective=value, status=status)


def _share(deadline: Deadline, waiting: int, last: Result | None, passed_over: int) -> float:
    """The seconds for the next of the `waiting` budgets. Where they would be too few, only every so many are searched.

    Budget 0 gets more, since all others start from its plan, and it pays for loading the search.
    """
    remaining = deadline.remaining
    if last is None:
        return max(remaining / waiting, min(remaining / 3, 2 * _LEAST_SECONDS))
    needed = min(_LEAST_SECONDS, 3 * last.runtime) if last.status == Status.OPTIMAL else _LEAST_SECONDS
    share = remaining * (1 + passed_over) / (waiting + passed_over)
    return share if share >= needed or waiting == 1 else 0


def price_of_robustness(
    shop: JobShop | CyclicShop,
    budgets: Iterable[int | str] | None,
    objective: str | None,
    method: object,
    deadline: Deadline,
    settings: Settings,
) -> PriceOfRobustness:
    """Each run starts from the plan before it, whose bound still holds, since a larger budget never helps."""
    size, results, nominal_plan, interrupted = len(shop.operations), list[Result](), list[Time](), False
    counts, skipped, passed_over = _budgets(budgets, size), list[int](), 0
    try:
        for index, budget in enumerate(counts):
            last = results[-1] if results else None
            # Budgets beyond the late operations on the critical path will hardly need time.
            useful = len(evaluate(shop, last, budget=size).scenario) if last and not deadline.expired else size
            sharing = 1 + (budget != counts[-1]) + sum(later <= useful for later in counts[index + 1 :])
            seconds, bound = _share(deadline, sharing, last, passed_over), last.bound if last else None
            share, passed_over = deadline.within(seconds), 0 if seconds else passed_over + 1
            skipped += [budget] * (not seconds)
            result = solve_goal(
                shop,
                goal_of(shop, budget=budget, objective=objective),
                method,
                share,
                settings,
                start=last,
                bound=bound,
            )
            if result.plan is None:
                raise NoPlanError(f"there is no trade-off, as there is no plan: {result.reason or 'time ran out'}")
            nominal_plan.append(evaluate(shop, results[0] if results else result, budget=budget).objective)
            results.append(result)
            if interrupted := result.interrupted:
                break
        for index in range(len(results) - 1, 0, -1):
            results[index - 1] = _with_better_plan(results[index - 1], results[index])
        if results[0].objective != nominal_plan[0]:
            nominal_plan = [evaluate(shop, results[0], budget=result.budget).objective for result in results]
    except KeyboardInterrupt:
        if not results:
            raise
        interrupted = True
    return PriceOfRobustness(tuple(results), tuple(nominal_plan[: len(results)]), interrupted, tuple(skipped))
