"""Raising the bound from below: "the stretched shop does not fit C" proves a bound of C + 1.

That proof costs little far below the optimum, and ever more close to it. So each step is sized by what the last cost.
"""

import math

from cpmodels.jobshop import bounds
from cpmodels.jobshop.models import loads
from cpmodels.jobshop.models.cp import CpModel
from cpmodels.jobshop.objectives import Cost, Objective
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import proofs
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.scenarios import Scenario
from decomposition import Proposal, Request

_GRID = 3000  # steps on the longest path, so that rounding the lengths down loses little
_FINEST_STEP = 0.002  # of the objective
_BUILDING = 1e-6  # the effort that one constraint counts for
_CROWD = 1.5  # the worst loads say little where a machine has more operations than so many budgets
_AIM = 2.5  # each step should cost so many times as much as the last
_PATIENCE = 12  # a thorough step may cost so many times as much, since one that is given up proves nothing


def _growth(cost: float, cost_before: float) -> float:
    """By what to multiply the step. The cost grows about exponentially with the value."""
    return 2 if cost**2 < _AIM * cost_before**2 else max(0.25, math.log(_AIM, cost / cost_before))


class Ladder:
    """Remembers which relaxation is in use, the least value that it is known to fit, and the size of the next step.

    A `thorough` ladder adds the machines' worst loads, which can make a step several times cheaper, and it may overrun
    its effort to finish a step. On large shops both cost too much.
    """

    def __init__(self, run: JobShopRun, *, thorough: bool) -> None:
        self._run, self._settings, self._thorough = run, run.settings.with_workers(1), thorough
        budget = run.budget * run.robust
        self._late_counts = sorted({0, min(1, budget), budget // 2, budget})  # how many are fixed as late, in turn
        self._fits_at: float = math.inf
        self._step: int | None = None
        self._cost: float | None = None  # of the last step up
        self._lp_may_pay = run.shop.flexible and not run.objective.is_sum
        self._by_worst_loads = thorough and run.shop.size <= _CROWD * budget * len(run.shop.machines)
        self._with_lp = self._lp_may_pay and not self._by_worst_loads
        self._size = run.model_size() if run.shop.needs_orders else 10 * sum(map(len, run.shop.modes))

    def _fixed_as_late(self) -> Scenario:
        """Of the best plan's worst case, those that no machine can save."""
        run, plan = self._run, self._run.search.best()[0]
        late = run.filled(plan, run.worst_scenarios(plan)[0]).late if self._late_counts[0] else ()
        by_least_deviation = sorted(late, key=lambda o: (-min(mode.deviation for mode in run.shop.modes[o]), o))
        return Scenario(by_least_deviation[: self._late_counts[0]])

    def _try(self, value: int, effort: float) -> tuple[Proposal[Sequencing], float]:
        """Whether the stretched shop has a plan of at most `value`; and what it cost to ask."""
        run = self._run
        deadlines = run.objective.deadlines(value, run.shop.release)
        longest = max(1, *deadlines.values()) if 0 < len(deadlines) == len(run.objective.targets) else run.shop.horizon
        finer = max(1, _GRID // longest) if run.robust and run.objective.shape is not Cost.MISS else 1
        shop = run.shop.refined(finer)
        objective, lengths = (
            Objective.of(shop, run.objective.name),
            bounds.stretched_lengths(shop, run.budget, finer * longest, self._fixed_as_late()),
        )
        model = CpModel(shop, objective, finer * value, run.deadline, self._settings)
        model.add_certain(lengths)
        loads.add_certain_loads(model, objective, lengths)
        if self._by_worst_loads and not proofs.is_certain(run):
            loads.add_worst_loads(model, run.budget, objective)
        if self._with_lp:
            loads.add_firsts_and_lasts(model, objective, lengths)
        request: Request[Sequencing] = Request(
            run.deadline, None, None, None if objective.is_sum else finer * value, stop_early=True
        )
        parameters = proofs.LONG_MEMORY | {
            "max_deterministic_time": effort,
            "linearization_level": int(self._with_lp),
            "cut_level": 0,
        }
        proposal = model.solve(request, parameters)
        return proposal, model.effort + _BUILDING * self._size

    def climb(self, effort: float) -> None:
        """Take steps until about so much `effort` is spent, in CP-SAT's deterministic seconds, or none is left."""
        run, left = self._run, effort
        while left > 0 and self._late_counts and run.fits(self._size):
            lower, finest = run.lower, max(1, int(_FINEST_STEP * abs(run.upper)))
            room = int(min(self._fits_at, run.upper)) - lower
            if room < (finest if self._fits_at < run.upper else 1):
                self._late_counts, self._fits_at, self._step = self._late_counts[1:], math.inf, finest
                continue
            step = max(1, min(self._step or room // 4, (room + 1) // 2))
            allowed = max(effort / 2, _PATIENCE * (self._cost or 0)) if self._thorough else effort / 3
            proposal, cost = self._try(lower + step - 1, allowed)
            left -= cost
            if proposal.exhausted:
                run.search.raise_bound(lower + step)
                growth = _growth(cost, max(self._cost or cost, effort / 70))
                if not self._thorough and (growth < 2 or self._cost is None):  # the next step must fit the effort
                    growth = min(growth, effort / 5 / cost)
                self._step, self._cost = max(finest, int(step * growth)), cost
                continue
            self._step = max(finest, step // 3)
            if proposal.plan:
                run.search.offer(proposal.plan)
                self._fits_at = lower + step - 1
                continue
            self._with_lp ^= self._lp_may_pay  # on some shops it is ten times quicker, and on others slower
            left -= effort / 3 * (step <= finest)
