"""The price of robustness: a shop's optimum at each budget."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any, NamedTuple, cast

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core.goal import Goal
from cpmodels.display import Summary, Tabular, percent
from cpmodels.evaluating import evaluate
from cpmodels.families import goal_of
from cpmodels.jobshop.judge.evaluation import JobShopEvaluation
from cpmodels.result import Result
from cpmodels.shops.evaluation import ShopEvaluation
from cpmodels.shops.goal import count_of
from cpmodels.solving import Start, solve_goal
from decomposition import Deadline, Status
from instances import values
from instances.errors import NoPlanError, listed
from instances.problem import Problem
from instances.shop import JobShop
from instances.values import Time

_EVERY_BUDGET_UP_TO = 50
_LEAST_SECONDS = 0.8  # a shorter search of a hard shop would be wasted


@attrs.frozen(repr=False)
class PriceOfRobustness(Tabular):
    """What a shop's guarantee costs at each budget.

    Attributes:
        results: at rising budgets, from 0; and then at rising chances, if any were asked for.
        nominal_plan: the objective of the first result's plan, at each of them; or `None` where a model's negative
            lags do not let it run.
        interrupted: whether Ctrl-C ended the work.
        skipped: the budgets for which no time was left to search. Each has the better plan of its neighbours.
        left_out: under the criterion "worst", which budgets have no result and why, if any.
    """

    results: tuple[Result, ...]
    nominal_plan: tuple[Time | None, ...]
    interrupted: bool = False
    skipped: tuple[int, ...] = ()
    left_out: str = ""

    def _rows(self) -> list[dict[str, Any]]:
        base = self.nominal_plan[0] or 0
        guarantees = _Guarantees()
        has_chances = any(result.chance for result in self.results)
        rows = []
        for result, worst in zip(self.results, self.nominal_plan):
            row: dict[str, Any] = {"budget": result.budget}
            if has_chances:
                row["chance"] = result.chance
            price = None
            if base > 0 and result.objective is not None:
                price = float(result.objective / base - 1)
            row |= {
                "status": str(result.status),
                "objective": result.objective,
                "bound": result.bound,
                "price": price,
                "nominal": guarantees.at(result, 0),
                "nominal_plan": worst,
            }
            if result.delays:
                chances = cast(JobShopEvaluation, result.evaluation).chances.values()
                row |= {"least_chance": min(chances), "median_chance": median(chances)}
            rows.append(row)
        return rows

    def _summary(self) -> Summary:
        at_budgets = [result for result in self.results if not result.chance]
        unproved = [result.budget for result in at_budgets if result.status not in (Status.OPTIMAL, Status.INFEASIBLE)]
        skipped = [budget for budget in self.skipped if budget in unproved]
        searched = listed((result.budget for result in at_budgets if result.budget not in skipped), 60) or "none"
        if skipped:
            searched += f"; no time was left to search {listed(skipped, 60)}"
        first = "budget 0" if at_budgets else "the least chance"
        facts = [
            ("budgets", searched),
            ("objective", f"the guarantee of the best plan for the budget; price is its rise over {first}"),
            ("nominal", "that plan when nothing is late"),
            ("nominal plan", f"the guarantee of the plan for {first}, at this budget"),
        ]
        if self.results[0]._goal.has_own_criterion:
            facts.append(("criterion", "each guarantee is the worst sum in one scenario"))
        if self.left_out:
            facts.append(("left out", self.left_out))
        if self.results[0].delays:
            facts.append(("chances", "how often the promises hold. These, and all figures at a chance, are sampled"))
        rows = self._rows()
        for row in rows:
            row |= {key: percent(row[key]) for key in ("price", "least_chance", "median_chance") if key in row}
        return Summary("The price of robustness", facts, rows)

    def __repr__(self) -> str:
        return f"<PriceOfRobustness: budgets {[result.chance or result.budget for result in self.results]}>"


class Sweep(NamedTuple):
    """What all the solves of one trade-off share. The deadline is for all of them together."""

    shop: Problem
    objective: str | None
    method: object
    deadline: Deadline
    settings: Settings

    def solve(self, goal: Goal, seconds: float, start: object, bound: Time | None = None) -> Result:
        """Return the result for one goal."""
        share = self.deadline.within(seconds)
        return solve_goal(self.shop, goal, self.method, share, self.settings, Start(start, bound))


def size_of(problem: Problem) -> int:
    """Return the greatest budget that the problem takes."""
    return goal_of(problem, budget="100%").budget or 0


def budgets_for(given: Iterable[int | str] | None, size: int) -> list[int]:
    """Return the budgets of a trade-off on a shop of this size, as rising counts from 0."""
    if given is not None:
        return sorted({0, *(count_of(budget, size) for budget in values.items(given, "budgets"))})
    if size <= _EVERY_BUDGET_UP_TO:
        return list(range(size + 1))
    return sorted({min(budget, size) for budget in (0, 1, 2, 3, 5, 8, 12, 20, 50, size)})


class _Guarantees:
    """Tells what the plans found guarantee at any budget. Each plan is evaluated once."""

    def __init__(self) -> None:
        self._evaluated: list[tuple[object, ShopEvaluation]] = []

    def _evaluation(self, result: Result) -> ShopEvaluation:
        for plan, evaluation in self._evaluated:
            if plan is result.plan:
                return evaluation
        evaluation = cast(ShopEvaluation, evaluate(cast(JobShop, result.problem), result, budget=0))
        self._evaluated.append((result.plan, evaluation))
        return evaluation

    def at(self, result: Result, budget: int) -> Time | None:
        """Return the objective of the result's plan at a budget, if it has a plan that can run there."""
        if result.plan is None:
            return None
        return self._evaluation(result)._objective_at(budget)

    def with_plan_of(self, other: Result, result: Result) -> Result:
        """Return the result with the other's plan, as it fares at the result's budget."""
        value = self.at(other, result.budget or 0)
        if value is None:
            status = Status.INFEASIBLE if result.status == Status.INFEASIBLE else Status.UNKNOWN
            return attrs.evolve(result, plan=None, objective=None, status=status)
        status = Status.OPTIMAL if value == result.bound else Status.FEASIBLE
        return attrs.evolve(result, plan=other.plan, objective=value, status=status)

    def carried_over(self, last: Result, budget: int) -> Result:
        """Return, for a budget that gets no time, the plan and the bound of the one before."""
        return self.with_plan_of(last, attrs.evolve(last, budget=budget, runtime=0.0, history=(), iterations=()))

    def better_of(self, result: Result, other: Result) -> Result:
        """Return the result, with the other's plan if that is better at this budget too."""
        if result.status == Status.OPTIMAL or other.plan in (None, result.plan):
            return result
        if result.plan is None:
            return self.with_plan_of(other, result)
        return min(result, self.with_plan_of(other, result), key=lambda either: either.objective or 0)


def _share(deadline: Deadline, waiting: int, last: Result | None, passed_over: int) -> float:
    """Return the seconds for the next of the `waiting` budgets. If they are too few, only some budgets get any.

    Budget 0 gets more, since all others start from its plan, and it pays for loading the search.
    """
    remaining = deadline.remaining
    if last is None:
        return max(remaining / waiting, min(remaining / 3, 2 * _LEAST_SECONDS))
    needed = _LEAST_SECONDS
    if last.status == Status.OPTIMAL:
        needed = min(needed, 3 * last.runtime)
    share = remaining * (1 + passed_over) / (waiting + passed_over)
    return share if share >= needed or waiting == 1 else 0


def _waiting(budgets: Sequence[int], size: int, last: Result | None, guarantees: _Guarantees) -> int:
    """Return into how many shares the time is split, when these budgets are left and the first of them is next."""
    # Budgets beyond the late operations on the critical path will hardly need time. One share is kept for them all.
    useful = size
    if last and guarantees.at(last, size) is not None:
        useful = len(evaluate(cast(JobShop, last.problem), last, budget=size).scenario)
    if len(budgets) == 1:
        return 1
    return 2 + sum(budget <= useful for budget in budgets[1:])


def price_of_robustness(
    sweep: Sweep, budgets: Iterable[int | str] | None, criterion: str | None = None
) -> PriceOfRobustness:
    """Solve at rising budgets. Each solve starts from the plan before it, whose bound still holds."""
    size = size_of(sweep.shop)
    counts = budgets_for(budgets, size)
    guarantees = _Guarantees()
    results: list[Result] = []
    skipped: list[int] = []
    passed_over = 0  # how many budgets in a row have had no time
    interrupted = False
    try:
        for index, budget in enumerate(counts):
            last = results[-1] if results else None
            if last and sweep.deadline.expired:
                results.append(guarantees.carried_over(last, budget))
                skipped.append(budget)
                continue
            waiting = _waiting(counts[index:], size, last, guarantees)
            seconds = _share(sweep.deadline, waiting, last, passed_over)
            if seconds:
                passed_over = 0
            else:
                passed_over += 1
                skipped.append(budget)
            start = last.plan if last else None
            bound = last.bound if last else None
            goal = goal_of(sweep.shop, budget=budget, objective=sweep.objective, criterion=criterion)
            result = sweep.solve(goal, seconds, start, bound)
            if result.plan is None and last is None:
                raise NoPlanError(f"there is no trade-off, as there is no plan: {result.reason or 'time ran out'}")
            if last and result.status == Status.UNKNOWN:
                results.append(guarantees.carried_over(last, budget))
            else:
                results.append(result)
            if result.interrupted:
                interrupted = True
                break
        for index in range(len(results) - 1, 0, -1):
            results[index - 1] = guarantees.better_of(results[index - 1], results[index])
    except KeyboardInterrupt:
        if not results:
            raise
        interrupted = True
    nominal_plan = tuple(guarantees.at(results[0], result.budget or 0) for result in results)
    return PriceOfRobustness(tuple(results), nominal_plan, interrupted, tuple(skipped))


def with_chances(sweep: Sweep, curve: PriceOfRobustness, goals: Sequence[Goal]) -> PriceOfRobustness:
    """Return the curve, and behind it a result for each goal. Each solve starts from the plan before it."""
    results = list(curve.results)
    nominal_plan = list(curve.nominal_plan)
    interrupted = curve.interrupted
    for done, goal in enumerate(goals):
        if interrupted:
            break
        seconds = sweep.deadline.remaining / (len(goals) - done)
        result = sweep.solve(goal, seconds, start=results[-1] if results else None)
        results.append(result)
        evaluation = evaluate(cast(JobShop, sweep.shop), results[0], chance=goal.chance, delays=goal.delays)
        nominal_plan.append(evaluation.objective)
        interrupted = result.interrupted
    return PriceOfRobustness(tuple(results), tuple(nominal_plan), interrupted, curve.skipped)
