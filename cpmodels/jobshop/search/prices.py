"""A Lagrangian bound on a sum: each machine's time gets a price, and each job then finds its cheapest schedule alone.

Whatever the prices are, the jobs' least costs, less what all the time of the machines is worth, are a bound. The prices
rise where machines are overbooked. Calendars and changeovers can only make plans worse, and are left out.

The schedule is the one with nothing late. Under a budget, a job's promise is no earlier than any of its starts plus the
worst that the budget can do to the rest of the job. A job pays a mean of what those would cost, and the *shares* in
that mean move towards the costliest.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpmodels.core.arrays import Floats, Integers
from cpmodels.jobshop import paths
from cpmodels.jobshop.objectives import Objective
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.scaled import ScaledJobShop

_MOST_SLOTS = 1200  # of time; a longer horizon gets longer slots, and its times are rounded down
_HORIZON_FACTOR = 1.25  # times the best plan's span; later time is free, and would draw jobs to it
_ROUNDING = 1e-9  # the share of the sums' size by which floats may be off
_MEMORY = 0.85  # of the direction in which the prices move
_FIRST_RATE = 0.25  # of the step that would reach the best plan's value
_PATIENCE = 25  # after so many steps without a better bound, the rate falls
_RATE_FALL = 0.7
_LEAST_RATE = 2e-3
_SHARE_RATE = 0.2


class _Stage(NamedTuple):
    """The operations that are so many from the start of their jobs. A job that has none there takes no time.

    Attributes:
        machines, lengths: by job and mode. A job with fewer modes repeats its first.
        waits: by job.
        costs: by job and slot, what the job costs at the least if the operation ends then.
    """

    machines: Integers
    lengths: Integers
    waits: Integers
    costs: Floats


class _Booked(NamedTuple):
    """Each job's cheapest schedule: what they cost in all, what they use, and by job and stage what it would cost."""

    total: float
    use: Floats
    costs: Floats


class Prices:
    """The relaxation of a shop whose jobs are chains."""

    def __init__(self, shop: ScaledJobShop, objective: Objective, budget: int, horizon: int) -> None:
        self._shop = shop
        self._objective = objective
        self._budget = budget
        self._jobs = list(objective.targets)
        self._slot = max(1, math.ceil(horizon / _MOST_SLOTS))
        self._slots = horizon // self._slot + 1  # the last stands for all later ones, and is free
        self._tails = paths.tails(shop, dict.fromkeys(self._jobs, 0), budget, own_job=True)
        self._stages = [self._stage(index) for index in range(max(len(shop.jobs[job]) for job in self._jobs))]
        self._releases = np.array([min(shop.release[job] // self._slot, self._slots - 1) for job in self._jobs])
        self._prices = np.zeros((len(shop.machines), self._slots - 1))
        self._shares = np.full((len(self._jobs), len(self._stages)), 1 / len(self._stages) if budget else 0.0)
        if not budget:
            self._shares[np.arange(len(self._jobs)), [len(shop.jobs[job]) - 1 for job in self._jobs]] = 1

    def _to_promise(self, operation: int) -> int:
        """Return the least time from the operation's nominal end to its job's promise."""
        tail = self._tails[operation]
        if not self._budget:
            return tail[0]
        return max(tail[-1], tail[-2] + min(mode.deviation for mode in self._shop.modes[operation]))

    def _stage(self, index: int) -> _Stage:
        shop = self._shop
        width = max(map(len, shop.modes))
        machines = np.zeros((len(self._jobs), width), np.int64)
        lengths = machines.copy()
        waits = np.zeros(len(self._jobs), np.int64)
        costs = np.zeros((len(self._jobs), self._slots))
        times = np.arange(self._slots, dtype=np.float64) * self._slot
        for row, job in enumerate(self._jobs):
            if index < len(shop.jobs[job]):
                operation = shop.jobs[job][index]
                modes = [*shop.modes[operation], *[shop.modes[operation][0]] * width][:width]
                machines[row] = [mode.machine for mode in modes]
                lengths[row] = [min(mode.duration // self._slot, self._slots) for mode in modes]
                waits[row] = min(shop.wait[operation] // self._slot, self._slots)
                costs[row] = self._objective.cost_each(job, times + self._to_promise(operation))
        return _Stage(machines, lengths, waits, costs)

    def _cheapest(self) -> _Booked:
        """Find each job's cheapest schedule, from its last operation backwards, and then read it off forwards."""
        last = self._slots - 1
        slots = np.arange(self._slots)
        rows = np.arange(len(self._jobs))
        paid_until = np.concatenate([np.zeros((len(self._prices), 1)), self._prices.cumsum(axis=1)], axis=1)
        from_ready = np.zeros((len(rows), self._slots))  # the least cost of all that follows
        by_start = []
        for index, stage in reversed(list(enumerate(self._stages))):
            ready = np.minimum(slots + stage.waits[:, np.newaxis], last)
            from_end = self._shares[:, [index]] * stage.costs + np.take_along_axis(from_ready, ready, axis=1)
            by_mode = []
            for machines, lengths in zip(stage.machines.T, stage.lengths.T):
                ends = np.minimum(slots + lengths[:, np.newaxis], last)
                paid = paid_until[machines]
                by_mode.append(np.take_along_axis(from_end + paid, ends, axis=1) - paid)
            by_start.append(np.array(by_mode))
            from_ready = np.minimum.accumulate(by_start[-1].min(axis=0)[:, ::-1], axis=1)[:, ::-1]
        changes = np.zeros((len(self._prices), self._slots))
        costs = np.zeros(self._shares.shape)
        ready = self._releases
        for index, (stage, options) in enumerate(zip(self._stages, reversed(by_start))):
            starts = np.where(slots >= ready[:, np.newaxis], options.min(axis=0), np.inf).argmin(axis=1)
            modes = options[:, rows, starts].argmin(axis=0)
            ends = np.minimum(starts + stage.lengths[rows, modes], last)
            np.add.at(changes, (stage.machines[rows, modes], starts), 1)
            np.add.at(changes, (stage.machines[rows, modes], ends), -1)
            costs[:, index] = stage.costs[rows, ends]
            ready = np.minimum(ends + stage.waits, last)
        return _Booked(float(from_ready[rows, self._releases].sum()), changes.cumsum(axis=1)[:, :-1], costs)

    def _move_shares(self, costs: Floats, rate: float) -> None:
        highest = costs.max(axis=1, keepdims=True)
        spread = np.maximum(1, highest - costs.min(axis=1, keepdims=True))
        self._shares *= np.exp(_SHARE_RATE * rate / _FIRST_RATE * (costs - highest) / spread)
        self._shares /= self._shares.sum(axis=1, keepdims=True)

    def bounds(self, upper: int) -> Iterator[int]:
        """Yield the best bound after each step, until the prices have settled. `upper` is the best plan's value."""
        direction = np.zeros_like(self._prices)
        best = -math.inf
        rate = _FIRST_RATE
        idle_steps = 0
        while rate > _LEAST_RATE:
            booked = self._cheapest()
            value = booked.total - float(self._prices.sum()) - _ROUNDING * (1 + booked.total)
            idle_steps = 0 if value > best else idle_steps + 1
            best = max(best, value)
            yield math.ceil(best)
            if idle_steps >= _PATIENCE:
                rate *= _RATE_FALL
                idle_steps = 0
            direction = _MEMORY * direction + (1 - _MEMORY) * (booked.use - 1)
            rising = np.where((self._prices > 0) | (direction > 0), direction, 0)
            length = float((rising * rising).sum())
            if length:
                self._prices = np.maximum(0, self._prices + rate * (1 - _MEMORY) * (upper - best) / length * rising)
            if self._budget:
                self._move_shares(booked.costs, rate)


def bounds(run: JobShopRun) -> Iterator[int]:
    """Return the run's bounds, each of which is worked out when it is asked for."""
    plan, _ = run.search.best()
    horizon = int(_HORIZON_FACTOR * max(run.reported_outlook(plan).promises))
    return Prices(run.shop, run.objective, min(run.budget, paths.longest_chain(run.shop)), horizon).bounds(run.upper)
