"""The order of whole families, by insertion (Nawaz, Enscore and Ham 1983) and iterated greedy (Ruiz and Stützle 2007).

A same order lets a task move only with its whole family. A solver is slow at that, and this search is made for it.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from cpmodels.modelling.run import ModelRun
from cpmodels.modelling.search import bounds, construction
from cpmodels.modelling.search.family_orders import FamilyOrders
from cpmodels.runtime.arrays import Integers
from decomposition import Deadline, OutOfTimeError

_MOST_LAYERS = 10
_MOST_TASKS = 3000
_MOST_MOVES = 400  # that are tried at once
_TAKEN_OUT = 4
_TEMPERATURE = 0.04  # in mean durations


def _families(run: ModelRun) -> list[list[int]]:
    """Return the best plan's families, each with its tasks in order."""
    plan, _ = run.search.best()
    root = construction.families(run.shop, plan)
    members = defaultdict[int, list[int]](list)
    for task in run.network(plan).order:
        members[root[task]].append(task)
    return list(members.values())


def suits(run: ModelRun) -> bool:
    """Return whether good plans of the run's model are orders of its families."""
    shop = run.shop
    if run.search.plan is None or shop.capacities or not shop.sequences or shop.size > _MOST_TASKS:
        return False
    families = _families(run)
    return len(families) > _TAKEN_OUT and (bool(shop.same_order) or all(len(tasks) == 1 for tasks in families))


def _moved(order: Sequence[int], sources: Integers, targets: Integers) -> Integers:
    """Return a row for each move, in which the family at the source has gone to the target."""
    places = np.arange(len(order))
    source = sources[:, np.newaxis]
    target = targets[:, np.newaxis]
    closes_up = (source <= places) & (places < target)
    makes_way = (target < places) & (places <= source)
    rows: Integers = np.array(order)[np.where(places == target, source, places + closes_up - makes_way)]
    return rows


class _IteratedGreedy:
    def __init__(self, run: ModelRun, deadline: Deadline) -> None:
        self._run = run
        self._deadline = deadline
        self._plan, _ = run.search.best()
        self._families = _families(run)
        self._rng = np.random.default_rng([run.settings.seed, len(run.search.history)])
        budget = min(run.budget, _MOST_LAYERS)
        deciding = bounds.deciding_scenario(run)
        if deciding is not None and deciding.late:
            budget = run.shop.size
        self._orders = FamilyOrders(run.shop, run.objective, self._plan, self._families, budget)
        self._best = math.inf

    def _best_of(self, rows: Integers) -> tuple[list[int], float]:
        self._deadline.check()
        values = self._orders.values(rows)
        row = self._rng.choice(np.flatnonzero(values == values.min()))
        return rows[row].tolist(), float(values[row])

    def _inserted(self, order: list[int], families: Sequence[int]) -> tuple[list[int], float]:
        """Put each of these families in its best place, one after another."""
        value = math.inf
        for family in families:
            targets = np.arange(len(order) + 1)
            order, value = self._best_of(_moved([*order, family], np.full_like(targets, len(order)), targets))
        return order, value

    def _descended(self, order: list[int], value: float) -> tuple[list[int], float]:
        """Make the best of many moves, for as long as that gains."""
        count = len(order)
        while True:
            self._offer(order, value)
            moves = self._rng.permutation(count * count)[:_MOST_MOVES]
            other, other_value = self._best_of(_moved(order, moves // count, moves % count))
            if other_value >= value:
                return (other, value) if other_value == value else (order, value)
            order, value = other, other_value

    def _offer(self, order: Sequence[int], value: float) -> None:
        if value < self._best:
            self._best = value
            tasks = [task for family in order for task in self._families[family]]
            self._run.search.offer(construction.in_one_order(self._run.shop, self._plan, tasks))

    def search(self, patience: float, *, afresh: bool) -> None:
        times = self._run.shop.times
        work = [sum(times[task].duration for task in tasks) for tasks in self._families]
        order, value = self._best_of(np.arange(len(work))[np.newaxis])
        if afresh:
            longest_first = sorted(order, key=lambda family: -work[family])
            order, value = min((order, value), self._inserted([], longest_first), key=lambda found: found[1])
        order, value = self._descended(order, value)
        temperature = _TEMPERATURE * max(1, sum(work)) / len(self._plan.present)
        idle = 0
        while idle < patience:
            best = self._best
            out = self._rng.choice(order, _TAKEN_OUT, replace=False).tolist()
            other, other_value = self._descended(*self._inserted([one for one in order if one not in out], out))
            if other_value <= value + self._rng.exponential(temperature):
                order, value = other, other_value
            idle = idle + 1 if self._best == best else 0


def improve(run: ModelRun, deadline: Deadline, patience: float, *, afresh: bool = False) -> None:
    """Search until the deadline, or until so many rounds in a row have brought nothing.

    It starts from the best plan, or `afresh` by inserting the families with the most work first.
    """
    with suppress(OutOfTimeError):
        _IteratedGreedy(run, deadline).search(patience, afresh=afresh)
