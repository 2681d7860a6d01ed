"""`simulate`: a plan under random delays."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, cast

import attrs
import numpy as np

from cpmodels.core.budget import Budget
from cpmodels.core.goal import Goal
from cpmodels.delays.distributions import FULL, UNIFORM, Delays, checked_delays
from cpmodels.delays.sampling import NOISE, Floats, JobChances, Trial
from cpmodels.display import Summary, Tabular, cell, number, percent
from cpmodels.families import family_of, goal_of
from cpmodels.jobshop.judge.evaluation import JobShopEvaluation
from cpmodels.modelling.evaluation import ModelEvaluation
from cpmodels.result import Result, objective_for, plan_of
from cpmodels.shops.evaluation import ShopEvaluation
from cpmodels.stored import loaded
from cpmodels.study.price import size_of
from instances import values
from instances.errors import InputError, listed, one_of
from instances.formats.files import FilePath
from instances.problem import Problem, clock_of
from instances.values import Number, Time

_LEVELS = (0.5, 0.9, 0.95, 0.99, 1.0)
_OTHER_CHANCES = (0.05, 0.2, 0.5)  # that an operation is late
_OTHER_DRAWS = 50_000  # operations times samples, for each of those
_MOST_SAMPLES = 10**7


@attrs.frozen(kw_only=True, repr=False, eq=False)
class Simulation(Tabular):
    """What a plan does under random delays.

    Attributes:
        values: by sample, the objective or the cycle time; for a hoist line, by how much a window is broken, or 0.
        guarantee: the plan's objective at `budget` or at `chance`; for a hoist line, 0.
        budget: the budget of that guarantee, as a count; for a hoist line or a chance, `None`.
        chance: that of the promises, if they were made at one.
        risk: the share of samples above the guarantee; for a hoist line, of cycles with a broken window.
        jobs: for a job shop, by job, its chances of meeting its promise and its due date.
    """

    values: Floats
    guarantee: Time
    budget: int | None
    risk: float
    jobs: Mapping[str, JobChances] = attrs.field(factory=dict)
    chance: float | None = None
    _completions: Mapping[str, Floats]
    _goal: Goal
    _trial: Trial
    _problem: Problem
    _plan: object
    _quantity: str
    _assumption: str

    def quantile(self, level: Number) -> float:
        """Return the value that a share `level` of the samples stays within, such as 0.95."""
        return float(np.quantile(self.values, values.share(level, "the level"), method="inverted_cdf"))

    @property
    def _is_for_a_shop(self) -> bool:
        return family_of(self._problem).level == "budget"

    @cached_property
    def _evaluation(self) -> ShopEvaluation:
        goal = Goal(budget=0, objective_name=self._goal.objective_name)
        return cast(ShopEvaluation, family_of(self._problem).evaluate(self._problem, self._plan, goal))

    def _least_budget(self, confidence: Number) -> int | None:
        """Return what `budget_for` does, or `None` if the delays pass what any budget covers."""
        evaluation = self._evaluation
        level = values.share(confidence, "the confidence")
        objective = self.quantile(level)
        dates = {}
        for job, times in self._completions.items():
            rank = max(1, math.ceil(level * len(times)))
            dates[job] = times[rank - 1]

        def is_enough(budget: int) -> bool:
            guarantee = evaluation._objective_at(budget)
            if guarantee is None:
                return False
            needs = [(guarantee, objective)]
            if isinstance(evaluation, JobShopEvaluation | ModelEvaluation):
                needs += [(promise, dates[job]) for job, promise in evaluation._promises_at(budget).items()]
            return all(float(covered) >= needed - NOISE * max(1, abs(needed)) for covered, needed in needs)

        # Large budgets cost the most to evaluate, so the search doubles its way up.
        everything = size_of(self._problem)
        enough = 1
        while not is_enough(enough):
            if enough >= everything:
                return None
            enough = min(2 * enough, everything)
        return bisect_left(range(enough), True, key=is_enough)

    def budget_for(self, confidence: Number = 0.95) -> int:
        """Return the least budget at which the plan's guarantee and each promise hold in a share `confidence`."""
        if not self._is_for_a_shop:
            raise InputError("a hoist line has no budget; its risk is the chance of a broken window")
        budget = self._least_budget(confidence)
        if budget is None:
            raise InputError("no budget is enough, since these delays pass the deviations; plan with chance= instead")
        return budget

    def _rows(self) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = [{"level": level, "quantile": self.quantile(level)} for level in _LEVELS]
        if self._is_for_a_shop:
            return [row | {"budget": self._least_budget(row["level"])} for row in rows]
        return rows

    def _risk_in_words(self) -> str:
        if not self._is_for_a_shop:
            return f"{percent(self.risk)} of cycles break a window"
        risk = f"{percent(self.risk)} of samples exceed {number(self.guarantee)}"
        if self.chance:
            return f"{risk}, the objective of the promises at {100 * self.chance:g} %"
        return f"{risk}, the guarantee at budget {self.budget}"

    def _summary(self) -> Summary:
        delays = self._trial.delays
        assumption = self._assumption
        if delays._uses_deviations and delays.probability == 1:
            assumption += "; if delays are rarer, give probability= (--probability)"
        facts = [("Assumption", assumption), ("Risk", self._risk_in_words()), *self._job_facts()]
        if self.jobs:
            facts.append(("Budget needed", "for this plan, so that each promise holds in that share of the samples"))
        rows = []
        for row in self._rows():
            shown = {"share of samples": f"{100 * row['level']:g} %", f"{self._quantity} within": cell(row["quantile"])}
            if "budget" in row:
                shown["budget needed"] = cell(row["budget"]) or "none is enough"
            rows.append(shown)
        return Summary(f"{len(self.values):,} samples", [*facts, *self._other_chances()], rows)

    def _other_chances(self) -> Iterator[tuple[str, str]]:
        """Yield the budgets needed at other chances of a delay. On a large shop they come from fewer samples."""
        delays = self._trial.delays
        if self.budget is None or not delays._uses_deviations:
            return
        size = size_of(self._problem) or 1
        samples = min(len(self.values), max(100, _OTHER_DRAWS // size))
        needed = []
        for chance in _OTHER_CHANCES:
            if chance == delays.probability:
                continue
            trial = Trial(attrs.evolve(delays, probability=chance), samples, 0)
            found = family_of(self._problem).sample(self._problem, self._plan, self._goal, trial)
            other = attrs.evolve(self, values=found.values, completions=found.completions)
            needed.append(f"{other.budget_for(0.95)} at a chance of {chance:g}")
        yield "Other chances", f"the budget needed for 95 % of samples is {', '.join(needed)}"

    def _job_facts(self) -> Iterator[tuple[str, str]]:
        promises = {name: job.within_promise for name, job in self.jobs.items()}
        dues = {name: job.within_due for name, job in self.jobs.items() if job.within_due is not None}
        for label, chances in (("Promises kept", promises), ("Due dates met", dues)):
            unsure = sorted((name for name in chances if chances[name] < 1), key=chances.__getitem__)
            if unsure:
                text = listed(f"{name} {percent(chances[name])}" for name in unsure)
                if len(unsure) < len(chances):
                    text += "; all others always"
                yield label, text
            elif chances:
                yield label, "by every job in every sample"

    def __repr__(self) -> str:
        return f"<Simulation: {len(self.values):,} samples, risk {self.risk:.4f}>"


def quantity_of(simulation: Simulation) -> str:
    """Return what the simulation's values are, with their unit."""
    if simulation._goal.objective_name == "late_jobs":
        return simulation._quantity
    return clock_of(simulation._problem).with_unit(simulation._quantity)


def simulate(
    problem: Problem,
    plan: object,
    *,
    budget: int | str | Budget | None = None,
    objective: str | None = None,
    chance: Number | None = None,
    delays: Delays | FilePath | None = None,
    delay: Number | None = None,
    probability: Number = 1,
    distribution: str = "uniform",
    samples: int = 10_000,
    seed: int = 0,
) -> Simulation:
    """Run a plan, or a result's plan, under random and independent delays.

    Args:
        problem, plan, objective: as for `evaluate`.
        budget: shops: the budget whose guarantee is put to the test. The default is the result's, or 0.
        chance: job shops: put the promises at this chance to the test instead. The default is the result's.
        delays: a `Delays` or its file, in place of `probability` and `distribution`. The default is the result's.
        delay: hoist lines: the largest delay of a move. The default is twice the plan's robustness, and at least a
            tenth of the shortest move.
        probability: the chance that an operation or a move is late at all.
        distribution: a late one takes a "uniform" share of its deviation, or the "full" one.
        samples, seed: how many to draw, and from which seed.
    """
    plan = loaded(plan)
    shares = Delays(probability=probability, distribution=one_of(distribution, (UNIFORM, FULL), "distribution"))
    if delays is not None and shares != Delays():
        raise InputError("give delays, or probability and distribution, not both")
    planned_with = plan.delays if isinstance(plan, Result) else None
    if delays is None and shares == Delays():
        delays = planned_with
    if isinstance(plan, Result) and budget is None and chance is None:
        budget = plan.limits or plan.budget
        chance = plan.chance
    trial = Trial(
        delays=checked_delays(delays or shares),
        samples=values.whole(samples, "samples", 1, _MOST_SAMPLES),
        seed=values.whole(seed, "the seed", 0, 2**31 - 1),
        largest=None if delay is None else values.length(delay, "the delay"),
    )
    goal = goal_of(
        problem,
        budget=budget,
        chance=chance,
        delays=None if chance is None else planned_with or trial.delays,
        objective=objective_for(problem, plan, objective),
    )
    found = family_of(problem).sample(problem, plan_of(plan), goal, trial)
    guarantee = float(found.guarantee)
    exceeds = found.values > guarantee + NOISE * abs(guarantee)
    return Simulation(
        values=found.values,
        guarantee=found.guarantee,
        budget=goal.budget,
        risk=float(np.mean(exceeds)),
        jobs=found.jobs,
        goal=goal,
        chance=goal.chance,
        completions=found.completions,
        trial=trial,
        problem=problem,
        plan=plan_of(plan),
        quantity=found.quantity,
        assumption=found.assumption,
    )
