"""Random delays: a job's promise is the time by which it is complete with a stated chance."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from cpmodels.delays.distributions import promising_rank
from cpmodels.runtime.arrays import Floats
from cpmodels.shops.scaled import HasModes, ScaledMode
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.events import EventGraph
from cpmodels.timing.shop import TimedShop
from cpmodels.timing.uncertainty.outlook import Cause, Outlook, Uncertainty, nominal
from cpmodels.timing.uncertainty.samples import Luck
from decomposition import Deadline
from instances.errors import InputError

_NO_LIST = "random delays have no list of scenarios"
_ROUNDING = 1e-12  # a float this close to a whole step, as a share of it, is taken to be that step


def within(completions: Floats, time: int) -> int:
    """Return in how many of the samples a job is complete by this time."""
    return int(np.count_nonzero(completions <= time + _ROUNDING * abs(time)))


def chances_of(promises: Sequence[int], plan: HasModes, graph: EventGraph, luck: Luck) -> list[float]:
    """Return for each job the share of the samples in which it keeps its promise."""
    counts = [0] * len(promises)
    for job, _, completions in luck.completions(plan, graph):
        counts[job] += within(completions, promises[job])
    return [count / luck.samples for count in counts]


class _SampledOutlook:
    """Each promise is an order statistic of the job's completions, rounded up to a whole step."""

    def __init__(self, plan: HasModes, graph: EventGraph, chance: float, luck: Luck) -> None:
        self._nominal = nominal(graph)
        beyond = luck.samples - promising_rank(luck.samples, chance) + 1
        latest: list[Floats] = [np.zeros(0)] * len(graph.completions)  # by job, its `beyond` latest so far
        for job, _, completions in luck.completions(plan, graph):
            times = np.concatenate([latest[job], completions])
            if len(times) > beyond:
                times = np.partition(times, -beyond)[-beyond:].copy()
            latest[job] = times
        self.promises = [math.ceil(float(times.min()) * (1 - _ROUNDING)) for times in latest]

    def cause(self, job: int) -> Cause:
        """No one scenario sets such a promise, so this is the job's path when nothing is late."""
        return self._nominal.cause(job)


class AtAChance(Uncertainty):
    """Each job keeps its promise with the `chance`, as far as the samples of some `luck` show."""

    def __init__(self, shop: TimedShop, chance: float, luck: Luck) -> None:
        super().__init__(shop)
        self.chance = chance
        self.luck = luck

    def outlook(self, plan: HasModes, graph: EventGraph, deadline: Deadline) -> Outlook:
        return _SampledOutlook(plan, graph, self.chance, self.luck)

    def admits(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> bool:
        return not scenario.late

    def count(self) -> int:
        raise InputError(_NO_LIST)

    def scenarios(self) -> Iterable[Scenario]:
        raise InputError(_NO_LIST)
