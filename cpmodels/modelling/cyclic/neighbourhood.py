"""Large neighbourhood search on a cyclic model: free some tasks, and let CP-SAT place them anew."""

import math
import random
from collections import deque
from fractions import Fraction

import attrs

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.cyclic.cp_master import MOST_LITERALS
from cpmodels.modelling.cyclic.formulation import Formulation, Grid, Kept
from cpmodels.modelling.cyclic.judge import Cut
from cpmodels.modelling.cyclic.ranges import CycleTimes
from cpmodels.modelling.cyclic.run import CyclicModelRun
from cpmodels.modelling.models.algebra import CpAlgebra
from cpmodels.modelling.models.presence import Presence
from cpmodels.shops.scaled import ScaledMode
from cpmodels.shops.scenarios import Scenario

_CONFLICTS = 1000
_FIRST_SIZE = 8  # activities
_GROWTH = 1.1
_LEAST_SIZE = 3
_DEEPEST_GAIN = Fraction(3, 4)  # one step looks down to this share of the cycle time
_REMEMBERED_CUTS = 100


class Neighbourhoods:
    """Walks from the best plan through plans that are no worse. The number of free tasks follows what CP-SAT can do."""

    def __init__(self, run: CyclicModelRun, settings: Settings) -> None:
        self._run = run
        self._settings = settings
        self._random = random.Random(settings.seed)
        self._size: float = _FIRST_SIZE
        self._plan: Arrangement | None = None
        self._value = run.upper
        self._cuts = deque[Cut](maxlen=_REMEMBERED_CUTS)

    def _free_activities(self, plan: Arrangement) -> set[int]:
        """Return some activities that were written in a row, as a job's are; or that start near one moment."""
        shop = self._run.shop
        count = len(shop.activities)
        size = min(count, round(self._size))
        if self._random.random() < 1 / 2:
            free: set[int] = set()
            stretch = math.ceil(size / self._random.randint(1, 3))
            while len(free) < size:
                first = self._random.randrange(count)
                free.update(activity % count for activity in range(first, first + stretch))
            return free
        starts = self._run.graph(plan).starts(Scenario(), self._value)
        moment = self._value * Fraction(self._random.random())

        def distance(activity: int) -> Fraction:
            task = plan.chosen(shop.activities[activity])
            start = self._value * Fraction(self._random.random()) if task is None else starts[task]
            return (start - moment) % self._value

        return set(sorted(range(count), key=distance)[:size])

    def _stand_in(self, plan: Arrangement) -> list[int]:
        """Return certain durations that stand for the scenarios: each with a share of its deviation."""
        run = self._run
        uncertain = {task for scenario in run.listed or () for task in scenario.late}
        if run.robust:
            uncertain = set(run.shop.uncertain)
        if not uncertain:
            return run.durations_in(Scenario())
        graph = run.graph(plan)
        critical = graph.tasks_on(run.fit(graph).critical)
        late = graph.scenario_of(run.fit(graph).critical).late
        deviations = [mode.deviation if task in uncertain else 0 for task, mode in enumerate(run.shop.times)]
        share = sum(deviations[task] for task in late) / max(1, sum(deviations[task] for task in critical))
        share *= self._random.uniform(0.8, 1.2)
        return [mode.duration + round(min(1, share) * delay) for mode, delay in zip(run.shop.times, deviations)]

    def _search_near(self, plan: Arrangement) -> tuple[Arrangement | None, bool]:
        """Return the best plan that is found near this one, and whether the neighbourhood was searched through."""
        run = self._run
        durations = self._stand_in(plan)
        certain = [ScaledMode(mode.machine, duration, 0) for mode, duration in zip(run.shop.times, durations)]
        longest = math.ceil(run.graph(plan, certain).nominal.fit().least) or 1
        shortest = max(1, math.floor(_DEEPEST_GAIN * longest))
        kept = Kept(plan, self._free_activities(plan))
        algebra = CpAlgebra()
        presence = Presence(run.shop, algebra, plan, kept.free)
        period = algebra.integer(shortest, longest)
        grid = Grid(period, shortest, longest, lambda length: length, MOST_LITERALS)
        cycle_times = CycleTimes(Fraction(shortest), Fraction(longest))
        formulation = Formulation(run.model, presence, cycle_times, grid, run.deadline, kept)
        if not formulation.is_possible:
            return None, True
        formulation.add_layer(durations)
        for cut in self._cuts:
            formulation.add_cut(cut, CycleTimes(run.lower, self._value))
        algebra.model.minimize(period)
        settings = attrs.evolve(self._settings, seed=self._random.randrange(2**31), verbose=False)
        outcome = cpsat.solve(algebra.model, run.deadline, settings, parameters={"conflicts": _CONFLICTS})
        if outcome.solution is None:
            return None, outcome.finished
        return formulation.plan_in(outcome.solution.of), outcome.finished

    def step(self) -> None:
        """Search one neighbourhood. The run must have a plan."""
        run = self._run
        best, value = run.search.best()
        if self._plan is None or value < self._value:
            self._plan = best
            self._value = Fraction(value)
        found, is_finished = self._search_near(self._plan)
        growth = _GROWTH if is_finished else 1 / _GROWTH
        self._size = min(max(_LEAST_SIZE, self._size * growth), len(run.shop.activities))
        if found is None:
            return
        graph = run.graph(found)
        fit = run.fit(graph)
        if fit.broken or fit.least > self._value:
            self._cuts += map(graph.cut, fit.circuits)
            return
        self._plan = found
        if fit.least < self._value:
            self._value = fit.least
            run.search.offer(found)
