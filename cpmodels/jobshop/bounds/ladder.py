"""Raising the bound from below: "the stretched shop does not fit C" proves a bound of C + 1.

One such question is a *probe*. It costs little far below the optimum, and ever more close to it. So the *increment*, by
which a probe tries to raise the bound, is sized by what the last probes cost.
"""

import math
from typing import NamedTuple

from cpmodels.backends.cpsat import Parameters
from cpmodels.jobshop.bounds import paths_and_loads
from cpmodels.jobshop.models.cp import loads
from cpmodels.jobshop.models.cp.cp_master import CpModel
from cpmodels.jobshop.portfolio import proofs
from cpmodels.jobshop.run import JobShopRun
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.objectives import Cost, Objective
from decomposition import Proposal, Request

_GRID = 3000  # steps on the longest path, so that rounding the lengths down loses little
_CONSTRAINTS_A_MODE = 10  # about the size of a model that needs no orders
_BUILDING_EFFORT = 1e-6  # the effort that one constraint counts for
_MOST_BUDGETS_A_MACHINE = 1.5  # the worst loads say little where a machine has more operations than so many budgets

_LEAST_INCREMENT = 0.002  # as a share of the objective
_FIRST_INCREMENT_DIVISOR = 4  # the first probe tries for such a part of the gap
_FAILURE_DIVISOR = 3  # a probe that proves nothing cuts the increment to such a part
_COST_RATIO = 2.5  # each probe should cost so many times as much as the last
_LEAST_GROWTH = 0.25  # of the increment, from one probe to the next
_MOST_GROWTH = 2
_PATIENCE = 12  # a thorough probe may cost so many times the last, since one that is given up proves nothing

# So many probes of each kind make up the effort of one climb.
_THOROUGH_PROBES = 2  # at their limit, unless patience allows more
_QUICK_PROBES = 3  # at their limit
_AIMED_PROBES = 5  # at the cost that a quick ladder aims for, safely below that limit
_TRIVIAL_PROBES = 70  # so cheap that their cost says nothing about the next


def _growth(cost: float, cost_before: float) -> float:
    """Return by what to multiply the increment. The cost grows about exponentially with the value."""
    if cost**_MOST_GROWTH < _COST_RATIO * cost_before**_MOST_GROWTH:
        return _MOST_GROWTH
    return max(_LEAST_GROWTH, math.log(_COST_RATIO, cost / cost_before))


class _Probe(NamedTuple):
    """The solver's answer to one question, and the effort that it cost."""

    proposal: Proposal[Sequencing]
    cost: float


class Ladder:
    """A series of probes, which each call of `climb` takes up where the last left off.

    It goes through several relaxations, which fix ever more operations as late. It moves on to the next when one can
    raise the bound no further.

    A `thorough` ladder adds the machines' worst loads, which can make a probe several times cheaper, and it may overrun
    its effort to finish a probe. On large shops both cost too much, so a *quick* ladder does neither.
    """

    def __init__(self, run: JobShopRun, *, thorough: bool) -> None:
        shop = run.shop
        self._run = run
        self._settings = run.settings.with_workers(1)
        self._thorough = thorough
        budget = 0
        if run.robust:
            budget = run.budget
        # How many operations each relaxation fixes as late. The first is in use.
        self._late_counts = sorted({0, min(1, budget), budget // 2, budget})
        self._fits_at: float = math.inf  # the least value that this relaxation is known to fit
        self._increment: int | None = None
        self._last_cost: float | None = None  # of the last probe that raised the bound
        self._lp_may_pay = shop.flexible and not run.objective.is_sum
        self._by_worst_loads = thorough and shop.size <= _MOST_BUDGETS_A_MACHINE * budget * len(shop.machines)
        self._with_lp = self._lp_may_pay and not self._by_worst_loads
        if shop.needs_orders:
            self._model_size = run.model_size()
        else:
            self._model_size = _CONSTRAINTS_A_MODE * sum(map(len, shop.modes))

    def _fixed_as_late(self) -> Scenario:
        """Return the operations to fix as late: of the best plan's worst case, those that no machine can save."""
        count = self._late_counts[0]
        if not count:
            return Scenario()
        run = self._run
        plan, _ = run.search.best()
        late = run.filled(plan, run.worst_scenarios(plan)[0]).late

        def least_deviation(operation: int) -> int:
            return min(mode.deviation for mode in run.shop.modes[operation])

        largest_first = sorted(late, key=lambda operation: (-least_deviation(operation), operation))
        return Scenario(largest_first[:count])

    def _probe(self, value: int, effort: float) -> _Probe:
        """Ask whether the stretched shop has a plan whose objective is at most `value`."""
        run = self._run
        longest = paths_and_loads.longest_path(run.shop, run.objective, value)
        finer = 1
        if run.robust and run.objective.shape is not Cost.MISS:
            finer = max(1, _GRID // longest)
        shop = run.shop.refined(finer)
        objective = Objective.of(shop, run.objective.name)
        lengths = paths_and_loads.stretched_lengths(shop, run.budget, finer * longest, self._fixed_as_late())
        model = CpModel(shop, objective, finer * value, run.deadline, self._settings)
        model.add_certain(lengths)
        loads.add_certain_loads(model, objective, lengths)
        if self._by_worst_loads and not proofs.is_certain(run):
            loads.add_worst_loads(model, run.budget, objective)
        if self._with_lp:
            loads.add_firsts_and_lasts(model, objective, lengths)
        good_enough = None
        if not objective.is_sum:
            good_enough = finer * value
        request: Request[Sequencing] = Request(run.deadline, bound=good_enough, stop_early=True)
        parameters: Parameters = {
            "max_deterministic_time": effort,
            "linearization_level": int(self._with_lp),
            "cut_level": 0,
        }
        proposal = model.solve(request, proofs.LONG_MEMORY | parameters)
        return _Probe(proposal, model.effort + _BUILDING_EFFORT * self._model_size)

    def _is_spent(self, gap: int, least_increment: int) -> bool:
        """Return whether this relaxation is not worth a probe, if it can raise the bound by at most `gap`."""
        if self._fits_at < self._run.upper:
            return gap < least_increment
        return gap < 1  # here the last increment would prove the best plan optimal, however small it is

    def _effort_for_a_probe(self, effort: float) -> float:
        """Return what one probe may cost, in a climb of so much `effort`."""
        if self._thorough:
            return max(effort / _THOROUGH_PROBES, _PATIENCE * (self._last_cost or 0))
        return effort / _QUICK_PROBES

    def _growth_after(self, cost: float, effort: float) -> float:
        """Return by what to multiply the increment, after a probe that raised the bound at this `cost`."""
        cost_before = max(self._last_cost or cost, effort / _TRIVIAL_PROBES)
        growth = _growth(cost, cost_before)
        if not self._thorough and (growth < _MOST_GROWTH or self._last_cost is None):
            growth = min(growth, effort / _AIMED_PROBES / cost)  # the next probe must fit the effort
        return growth

    def climb(self, effort: float) -> None:
        """Probe until about so much `effort` is spent, in CP-SAT's deterministic seconds, or no relaxation is left."""
        run = self._run
        left = effort
        while left > 0 and self._late_counts and run.fits(self._model_size):
            lower = run.lower
            least_increment = max(1, int(_LEAST_INCREMENT * abs(run.upper)))
            gap = int(min(self._fits_at, run.upper)) - lower
            if self._is_spent(gap, least_increment):
                self._late_counts = self._late_counts[1:]
                self._fits_at = math.inf
                self._increment = least_increment
                continue
            wanted = self._increment or gap // _FIRST_INCREMENT_DIVISOR
            increment = max(1, min(wanted, (gap + 1) // 2))  # no further than a bisection would go
            value = lower + increment - 1
            proposal, cost = self._probe(value, self._effort_for_a_probe(effort))
            left -= cost
            if proposal.exhausted:
                run.search.raise_bound(value + 1)
                self._increment = max(least_increment, int(increment * self._growth_after(cost, effort)))
                self._last_cost = cost
                continue
            self._increment = max(least_increment, increment // _FAILURE_DIVISOR)
            if proposal.plan:
                run.search.offer(proposal.plan)
                self._fits_at = value
                continue
            # The probe was given up. On some shops the LP makes it ten times quicker, and on others slower.
            if self._lp_may_pay:
                self._with_lp = not self._with_lp
            if increment <= least_increment:  # the next would be no easier, so the climb is cut short
                left -= effort / _QUICK_PROBES
