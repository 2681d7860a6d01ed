"""`simulate`: a plan under random delays."""

from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from cpmodels.cyclic import sampling as cyclic
from cpmodels.display import Summary, Tabular, cell, number, percent
from cpmodels.evaluating import evaluate, plan_of
from cpmodels.hoist import sampling as hoist
from cpmodels.hoist.evaluation import HoistEvaluation
from cpmodels.hoist.plan import HoistPlan
from cpmodels.jobshop import sampling as jobshop
from cpmodels.result import Result
from instances import values
from instances.errors import InputError, one_of
from instances.hoist import HoistLine
from instances.problem import Problem
from instances.shop import CyclicShop, JobShop
from instances.values import Number, Time

_LEVELS = (0.5, 0.9, 0.95, 0.99, 1.0)
_MOST_SAMPLES = 10**7
_NOISE = 1e-9


def _chance(value: Number, what: str) -> float:
    chance = values.percentage(value, what) if isinstance(value, str) and "%" in value else values.exact(value, what)
    if not 0 <= chance <= 1:
        raise InputError(f"{what} must be from 0 to 1, not {value}")
    return float(chance)


@attrs.frozen(kw_only=True, repr=False, eq=False)
class Simulation(Tabular):
    """What a plan does under random delays.

    Attributes:
        values: by sample, the makespan or the cycle time; for a hoist line, by how much a window is broken, or 0.
        guarantee: the plan's worst case at `budget`; for a hoist line, 0.
        budget: the budget of that guarantee, as a count; for a hoist line, `None`.
        risk: the share of samples above the guarantee; for a hoist line, of cycles with a broken window.
    """

    values: Any
    guarantee: Time
    budget: int | None
    risk: float
    _problem: Problem
    _plan: object
    _model: str

    def quantile(self, level: Number) -> float:
        """The value that this share of the samples stays within."""
        return float(np.quantile(self.values, _chance(level, "the level"), method="inverted_cdf"))

    def budget_for(self, confidence: Number = 0.95) -> int:
        """The least budget at which this plan's guarantee holds in this share of the samples."""
        problem, needed = self._problem, self.quantile(confidence) * (1 - _NOISE)
        if isinstance(problem, HoistLine):
            raise InputError("a hoist line has no budget; its risk is the chance of a broken window")
        most = len(evaluate(problem, self._plan, budget="100%").scenario)
        return bisect_left(
            range(most), needed, key=lambda late: float(evaluate(problem, self._plan, budget=late).objective)
        )

    @property
    def _quantity(self) -> str:
        return (
            "break of a window"
            if self.budget is None
            else "cycle time"
            if isinstance(self._problem, CyclicShop)
            else "makespan"
        )

    def _rows(self) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = [{"level": level, "quantile": self.quantile(level)} for level in _LEVELS]
        return rows if self.budget is None else [row | {"budget": self.budget_for(row["level"])} for row in rows]

    def _summary(self) -> Summary:
        promise = number(self.guarantee)
        if self.budget is None:
            risk = f"{percent(self.risk)} of cycles break a window"
        else:
            risk = f"{percent(self.risk)} of samples exceed {promise}, the guarantee at budget {self.budget}"
        names = {"level": "share of samples", "quantile": f"{self._quantity} within", "budget": "budget needed"}
        rows = [
            {names[key]: f"{100 * v:g} %" if key == "level" else cell(v) for key, v in row.items()}
            for row in self._rows()
        ]
        return Summary(f"{len(self.values):,} samples", [("Delays", self._model), ("Risk", risk)], rows)

    def __repr__(self) -> str:
        return f"<Simulation: {len(self.values):,} samples, risk {self.risk:.4f}>"


def _shares(rng: np.random.Generator, probability: float, distribution: str) -> Callable[[Any], Any]:
    """Draws the share of its largest delay that each operation or move takes."""

    def draw(shape: Any) -> Any:
        # One draw decides both whether it is late and, rescaled, by how much.
        chance = rng.random(shape)
        late = chance < probability
        return late if distribution == "full" else chance * late / (probability or 1)

    return draw


def simulate(
    problem: Problem,
    plan: object,
    *,
    budget: int | str | None = None,
    delay: Number | None = None,
    probability: Number = 1,
    distribution: str = "uniform",
    samples: int = 10_000,
    seed: int = 0,
) -> Simulation:
    """Run a plan, or a result's plan, under random and independent delays.

    Args:
        budget: shops: the budget whose guarantee is put to the test. The default is the result's, or 0.
        delay: hoist lines: the largest delay of a move. The default is twice the plan's robustness, and at least a
            tenth of the shortest move.
        probability: the chance that an operation or a move is late at all.
        distribution: a late one takes a "uniform" share of its deviation, or the "full" one.
    """
    budget = plan.budget if budget is None and isinstance(plan, Result) else budget
    check, plan = evaluate(problem, plan, budget=budget), plan_of(plan)
    count, chance = values.whole(samples, "samples", 1, _MOST_SAMPLES), _chance(probability, "the probability")
    rng = np.random.default_rng(values.whole(seed, "the seed", 0, 2**31 - 1))
    draw = _shares(rng, chance, one_of(distribution, ("uniform", "full"), "distribution"))
    amount = "all" if distribution == "full" else "a uniform share"
    guarantee: Time
    if isinstance(check, HoistEvaluation):
        assert isinstance(problem, HoistLine) and isinstance(plan, HoistPlan)
        default = max(2 * check.robustness, Fraction(min(problem.moves), 10))
        largest = default if delay is None else values.length(delay, "the delay")
        found, guarantee, late = hoist.broken_windows(problem, plan, float(largest), draw, count), 0, None
        model = f"each move is late with chance {chance:g}, by {amount} of {float(largest):g}"
    elif delay is not None:
        raise InputError("delay applies to hoist lines; a shop's delays come from its deviations")
    else:
        if isinstance(problem, CyclicShop):
            found = cyclic.cycle_times(problem, plan, draw, count)
        else:
            assert isinstance(problem, JobShop)
            found = jobshop.makespans(problem, plan, draw, count)
        guarantee, late = check.objective, check.budget
        model = f"each operation is late with chance {chance:g}, by {amount} of its deviation"
    risk = float(np.mean(found > float(guarantee) * (1 + _NOISE)))
    return Simulation(
        values=found, guarantee=guarantee, budget=late, risk=risk, problem=problem, plan=plan, model=model
    )
