"""`simulate`: a plan under random delays."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from cpmodels.core.budget import Budget
from cpmodels.core.display import Summary, Tabular, cell, number, percent
from cpmodels.core.goal import Goal
from cpmodels.core.sampling import NOISE, Delays, Floats, JobChances
from cpmodels.families import family_of, goal_of
from cpmodels.result import Result, objective_for, plan_of
from cpmodels.stored import loaded
from instances import values
from instances.errors import InputError, listed, one_of
from instances.problem import Problem, clock_of
from instances.values import Number, Time

_LEVELS = (0.5, 0.9, 0.95, 0.99, 1.0)
_OTHER_CHANCES, _OTHER_DRAWS = (0.05, 0.2, 0.5), 50_000
_MOST_SAMPLES = 10**7


@attrs.frozen(kw_only=True, repr=False, eq=False)
class Simulation(Tabular):
    """What a plan does under random delays.

    Attributes:
        values: by sample, the objective or the cycle time; for a hoist line, by how much a window is broken, or 0.
        guarantee: the plan's worst case at `budget`; for a hoist line, 0.
        budget: the budget of that guarantee, as a count; for a hoist line, `None`.
        risk: the share of samples above the guarantee; for a hoist line, of cycles with a broken window.
        jobs: for a job shop, by job, its chances of meeting its promise and its due date.
    """

    values: Floats
    guarantee: Time
    budget: int | None
    risk: float
    jobs: Mapping[str, JobChances] = attrs.field(factory=dict)
    _goal: Goal
    _delays: Delays
    _problem: Problem
    _plan: object
    _quantity: str
    _assumption: str

    def quantile(self, level: Number) -> float:
        """The value that a share `level` of the samples stays within, such as 0.95."""
        return float(np.quantile(self.values, values.share(level, "the level"), method="inverted_cdf"))

    def budget_for(self, confidence: Number = 0.95) -> int:
        """The least budget at which this plan's guarantee holds in a share `confidence` of the samples."""
        if self.budget is None:
            raise InputError("a hoist line has no budget; its risk is the chance of a broken window")
        family, needed = family_of(self._problem), self.quantile(confidence)
        needed -= NOISE * abs(needed)

        def guarantee(budget: int) -> float:
            return float(
                family.evaluate(
                    self._problem, self._plan, attrs.evolve(self._goal, budget=budget, limits=None)
                ).objective
            )

        # Large budgets cost the most to evaluate, so the search doubles its way up.
        everything, enough = goal_of(self._problem, budget="100%").budget or 0, 1
        while enough < everything and guarantee(enough) < needed:
            enough *= 2
        return bisect_left(range(min(enough, everything)), needed, key=guarantee)

    def _rows(self) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = [{"level": level, "quantile": self.quantile(level)} for level in _LEVELS]
        return rows if self.budget is None else [row | {"budget": self.budget_for(row["level"])} for row in rows]

    def _summary(self) -> Summary:
        promise = number(self.guarantee)
        if self.budget is None:
            risk = f"{percent(self.risk)} of cycles break a window"
        else:
            risk = f"{percent(self.risk)} of samples exceed {promise}, the guarantee at budget {self.budget}"
        advice = "; if delays are rarer, give probability= (--probability)" * (self._delays.probability == 1)
        names = {"level": "share of samples", "quantile": f"{self._quantity} within", "budget": "budget needed"}
        rows = [
            {names[key]: f"{100 * v:g} %" if key == "level" else cell(v) for key, v in row.items()}
            for row in self._rows()
        ]
        return Summary(
            f"{len(self.values):,} samples",
            [("Assumption", self._assumption + advice), ("Risk", risk), *self._job_facts(), *self._other_chances()],
            rows,
        )

    def _other_chances(self) -> Iterator[tuple[str, str]]:
        """The answer depends much on the assumption. These come from fewer samples, on a large shop."""
        if self.budget is None:
            return
        size, needed = goal_of(self._problem, budget="100%").budget or 1, []
        samples = min(len(self.values), max(100, _OTHER_DRAWS // size))
        for chance in (chance for chance in _OTHER_CHANCES if chance != self._delays.probability):
            delays = attrs.evolve(self._delays, rng=np.random.default_rng(0), samples=samples, probability=chance)
            found = family_of(self._problem).sample(self._problem, self._plan, self._goal, delays)
            needed.append(f"{attrs.evolve(self, values=found.values).budget_for(0.95)} at a chance of {chance:g}")
        yield "Other chances", f"the budget needed for 95 % of samples is {', '.join(needed)}"

    def _job_facts(self) -> Iterator[tuple[str, str]]:
        promises = {name: job.within_promise for name, job in self.jobs.items()}
        dues = {name: job.within_due for name, job in self.jobs.items() if job.within_due is not None}
        for label, chances in (("Promises kept", promises), ("Due dates met", dues)):
            if unsure := sorted((name for name in chances if chances[name] < 1), key=chances.__getitem__):
                others = "; all others always" * (len(unsure) < len(chances))
                yield label, listed(f"{name} {percent(chances[name])}" for name in unsure) + others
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
        delay: hoist lines: the largest delay of a move. The default is twice the plan's robustness, and at least a
            tenth of the shortest move.
        probability: the chance that an operation or a move is late at all.
        distribution: a late one takes a "uniform" share of its deviation, or the "full" one.
        samples, seed: how many to draw, and from which seed.
    """
    plan = loaded(plan)
    budget = plan.limits or plan.budget if budget is None and isinstance(plan, Result) else budget
    goal = goal_of(problem, budget=budget, objective=objective_for(problem, plan, objective))
    delays = Delays(
        rng=np.random.default_rng(values.whole(seed, "the seed", 0, 2**31 - 1)),
        samples=values.whole(samples, "samples", 1, _MOST_SAMPLES),
        probability=values.share(probability, "the probability"),
        full=one_of(distribution, ("uniform", "full"), "distribution") == "full",
        largest=None if delay is None else values.length(delay, "the delay"),
    )
    found = family_of(problem).sample(problem, plan_of(plan), goal, delays)
    return Simulation(
        values=found.values,
        guarantee=found.guarantee,
        budget=goal.budget,
        risk=float(np.mean(found.values > float(found.guarantee) + NOISE * abs(float(found.guarantee)))),
        jobs=found.jobs,
        goal=goal,
        delays=delays,
        problem=problem,
        plan=plan_of(plan),
        quantity=found.quantity,
        assumption=found.assumption,
    )
