"""The throughput model on a grid, for CP-SAT, and the sweep that finds the least cycle time with it.

CP-SAT creeps where the throughput is a variable on a fine grid. So each question fixes a range of cycle times, and each
length takes the end of the range that suits it. That is a relaxation, and exact without negative lags. Its "no" holds
for the whole range, fractions too, and for nothing outside it. So the ranges are cleared one by one, from below.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.circuits.cycle_times import Fit
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.cyclic.formulation import Formulation, Grid
from cpmodels.modelling.cyclic.judge import Cut, PlanGraph
from cpmodels.modelling.cyclic.ranges import CycleTimes, window
from cpmodels.modelling.cyclic.run import CyclicModelRun
from cpmodels.modelling.models.algebra import CpAlgebra
from cpmodels.modelling.models.presence import Presence
from cpmodels.shops.scenarios import Scenario
from decomposition import OutOfTimeError, Proposal, Request
from instances.errors import InputError

MOST_LITERALS = 8  # for the values of one shift
_LARGEST_DOMAIN = 2**50
_FIRST_WIDTH = Fraction(1, 16)  # of a range, as a share of its shortest cycle time
_NARROW_GAP = Fraction(1, 25)


class Answer(NamedTuple):
    """A plan; or none, and then `refuted` tells a proof from a search that gave up."""

    plan: Arrangement | None = None
    refuted: bool = False


def _grid(run: CyclicModelRun, cycle_times: CycleTimes) -> Grid:
    """Return the coarsest grid on which the longest cycle time is exact."""
    period = cycle_times.longest.numerator
    if not period:
        return Grid(0, 0, 0, lambda length: length, MOST_LITERALS)
    if period * window(run.model, cycle_times.shortest) > _LARGEST_DOMAIN:
        raise InputError("the times and heights are too large together for CP-SAT; use a larger unit of time")
    return Grid(
        period, period, period, lambda length: math.floor(cycle_times.least_share(length, period)), MOST_LITERALS
    )


def ask(
    run: CyclicModelRun,
    cycle_times: CycleTimes,
    scenarios: Iterable[Scenario],
    cuts: Iterable[Cut] = (),
    settings: Settings | None = None,
    conflicts: int | None = None,
) -> Answer:
    """Look for a plan that may suit one of the cycle times in each of the scenarios."""
    algebra = CpAlgebra()
    formulation = Formulation(
        run.model, Presence(run.shop, algebra), cycle_times, _grid(run, cycle_times), run.deadline
    )
    if not formulation.is_possible:
        return Answer(refuted=True)
    for scenario in scenarios:
        formulation.add_layer(run.durations_in(scenario))
    for cut in cuts:
        formulation.add_cut(cut, cycle_times)
    outcome = cpsat.solve(
        algebra.model,
        run.deadline,
        settings or run.settings,
        hints=formulation.hints(run.search.plan) if run.search.plan else (),
        parameters={"conflicts": conflicts},
    )
    if outcome.solution is None:
        return Answer(refuted=outcome.infeasible)
    return Answer(formulation.plan_in(outcome.solution.of))


def _refuse_timeless_plans(run: CyclicModelRun, scenarios: Iterable[Scenario]) -> None:
    """Refuse a model that lets a plan have only tasks of no length. Any other plan's cycle takes a step at least."""
    longest = [max(lengths) for lengths in zip(*map(run.durations_in, scenarios))]
    algebra = CpAlgebra()
    presence = Presence(run.shop, algebra)
    for task, length in enumerate(longest):
        if length:
            algebra.any_of([], [presence.of_task[task]])
    outcome = cpsat.solve(algebra.model, run.deadline, run.settings)
    if not outcome.finished:
        raise OutOfTimeError
    if 0 in longest and not outcome.infeasible:
        raise InputError(
            f"a plan may have only tasks of no length, such as {run.shop.names[longest.index(0)]}, so that no "
            "cycle time need be the least; give a length to some task that every plan has"
        )


def rule_out_standstill(run: CyclicModelRun) -> None:
    """Find a plan whose cycle takes no time, or raise the bound above 0. No model over the throughput can do either."""
    if run.lower:
        return
    # A delay on a circuit is too much there, so that one scenario stands for all.
    late = Scenario.all_late(run.shop) if run.budget else Scenario()
    answer = ask(run, CycleTimes(Fraction(0), Fraction(0)), run.listed or [late])
    if answer.plan:
        run.search.offer(answer.plan)
    elif answer.refuted:
        _refuse_timeless_plans(run, run.listed or [late])
        run.search.raise_bound(1)
    run.deadline.check()


class Sweep:
    """Clears ranges of cycle times from below. A range grows after each "no", and shrinks where it is too coarse.

    Attributes:
        scenarios: those that each question has.
        cleared: no plan has a value below this.
    """

    def __init__(self, run: CyclicModelRun) -> None:
        run.check_model_size(2)
        self._run = run
        self.scenarios: list[Scenario] = []
        self.cleared = run.lower
        self._cuts: list[Cut] = []
        self._width = _FIRST_WIDTH if run.model.has_negative_lags else Fraction(0)  # the first bound is often met
        self._ceiling: Fraction | None = None

    def _next_range(self, upper: Fraction) -> CycleTimes:
        longest = min(Fraction(math.floor(self.cleared * (1 + self._width))), self._run.just_below(upper))
        if self._ceiling is not None:
            longest = min(longest, self._ceiling)
        return CycleTimes(self.cleared, max(self.cleared, longest))

    def step(self, upper: Fraction, settings: Settings | None = None, conflicts: int | None = None) -> Answer:
        """Ask about the next range below `upper`. A plan that comes of it must go to `learn`."""
        cycle_times = self._next_range(upper)
        answer = ask(self._run, cycle_times, self.scenarios, self._cuts, settings, conflicts)
        if answer.refuted:
            self.cleared = self._run.just_above(cycle_times.longest)
            self._ceiling = None
            self._width = 2 * self._width or _FIRST_WIDTH / 4
        elif answer.plan is None:
            self._width /= 2
        return answer

    def learn(self, graph: PlanGraph, fit: Fit) -> None:
        """See to it that this plan does not come again, unless it is asked for."""
        self._cuts += map(graph.cut, fit.circuits)
        if fit.least <= self.cleared:
            return
        if fit.broken:
            # Each of its two circuits may suit some part of the range. Below this, the first does not.
            ceiling = self._run.just_below(fit.least)
            self._ceiling = min(ceiling, self._ceiling or ceiling)
        elif fit.least - self.cleared > _NARROW_GAP * fit.least:
            self._width = min(self._width, (fit.least / self.cleared - 1) / 2)


class CpMaster:
    """Finds the least cycle time for the scenarios that are added.

    A `live` one is exact for the run, and reports its plans and bounds as it goes.
    """

    def __init__(self, run: CyclicModelRun, *, live: bool = False, own_intervals: bool = False) -> None:
        if own_intervals:
            raise InputError("own_intervals is an option for job shops")
        self._run = run
        self._sweep = Sweep(run)
        self._live = live

    def add(self, scenario: Scenario) -> None:
        self._sweep.scenarios.append(scenario)

    def solve(self, request: Request[Arrangement]) -> Proposal[Arrangement]:
        run = self._run
        sweep = self._sweep
        upper = run.beyond_any_plan if request.objective is None else Fraction(request.objective)
        best = None
        while sweep.cleared < upper:
            if best and (request.stop_early or upper - sweep.cleared <= request.gap * upper):
                break
            answer = sweep.step(upper)
            if answer.plan:
                graph = run.graph(answer.plan)
                fit = graph.under(scenarios=sweep.scenarios).fit()
                sweep.learn(graph, fit)
                if not fit.broken and fit.least < upper:
                    best = answer.plan
                    upper = fit.least
            elif not answer.refuted:
                break
            if self._live:
                if best and best is answer.plan:
                    run.search.offer(best)
                run.search.raise_bound(min(sweep.cleared, upper))
        bound = sweep.cleared
        return Proposal(best, bound, exhausted=best is None and bound >= upper)
