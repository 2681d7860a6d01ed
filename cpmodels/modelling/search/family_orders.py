"""About how good it is to serve whole families of tasks in turn, for many orders of them at once.

This only guides a search. It knows no capacities and no negative lags, and only the changeovers between neighbours.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cpmodels.modelling.arrangement import Arrangement, all_values, precedence_links
from cpmodels.modelling.scaled import ScaledModel
from cpmodels.runtime.arrays import Floats, Integers
from cpmodels.timing.objectives import Objective


def _padded(rows: Sequence[Sequence[int]], filler: int) -> Integers:
    """Return the rows as the columns of a table, so that each of its rows has one entry for every task."""
    width = max(map(len, rows))
    table: Integers = np.array([[*row, *[filler] * (width - len(row))] for row in rows], np.int64).reshape(
        len(rows), width
    )
    return np.ascontiguousarray(table.T)


class FamilyOrders:
    """Tables by task. One more task stands for none: it takes no time, and has a sequence and a job to itself."""

    def __init__(
        self, shop: ScaledModel, objective: Objective, plan: Arrangement, families: Sequence[Sequence[int]], budget: int
    ) -> None:
        """Each of the `families` has its tasks in an order that their precedences allow. Orders count them from 0."""
        self._objective = objective
        self._layers = budget + 1
        self._tasks = _padded([*families, []], shop.size)  # by place in a family, and family
        places = {task: place for family in families for place, task in enumerate(family)}
        self._longest = len(self._tasks)
        everyone = range(shop.size + 1)
        self._durations = np.array([*(times.duration for times in shop.times), 0], float)
        self._deviations = np.array([*(times.deviation for times in shop.times), 0], float)
        self._releases = np.array([*shop.task_release, 0], float)
        if budget >= len(places):  # one layer, with everything late
            self._layers = 1
            self._durations += self._deviations

        links = precedence_links(shop, plan, all_values(shop, plan))
        forward = [[link for link in links.get(task, ()) if places[link.task] < places[task]] for task in everyone]
        sources = [[places[link.task] + link.from_start * self._longest for link in own] for own in forward]
        self._sources = _padded(sources, 2 * self._longest)  # rows of the times of the family at hand
        self._lags = _padded([[link.lag for link in own] for own in forward], 0)

        self._sequence_count = len(shop.sequences) + 1
        holds = defaultdict[int | None, list[int]](list)
        frees = defaultdict[int | None, list[int]](list)
        self._changeovers: Floats | None = None
        if any(sequence.changeovers for sequence in shop.sequences):
            self._changeovers = np.zeros((shop.size + 1, shop.size + 1))
        for number, sequence in enumerate(shop.sequences):
            chosen = [plan.chosen(entry.tasks) for entry in sequence.entries]
            for task, entry in zip(chosen, sequence.entries):
                holds[task].append(number)
                frees[None if task is None else plan.chosen(entry.until)].append(number)
            for (earlier, later), time in sequence.changeovers.items():
                if self._changeovers is not None and chosen[earlier] is not None and chosen[later] is not None:
                    self._changeovers[chosen[earlier], chosen[later]] = time
        self._holds = _padded([holds[task] for task in everyone], len(shop.sequences))
        self._frees = _padded([frees[task] for task in everyone], len(shop.sequences))

        self._job_count = len(shop.job_tasks) + 1
        jobs = defaultdict[int, list[int]](list)
        for job in objective.targets:
            for task in shop.job_tasks[job]:
                jobs[task].append(job)
        self._jobs = _padded([jobs[task] for task in everyone], len(shop.job_tasks))

    def values(self, orders: Integers) -> Floats:
        """Return the objective of each row of `orders`. Times are held by order, and last by layer."""
        count = len(orders)
        rows = np.arange(count)
        free = np.zeros((self._sequence_count * count, self._layers))
        spare = slice((self._sequence_count - 1) * count, None)  # where the tasks that hold less write
        last = np.full(len(free), len(self._durations) - 1)
        own = np.zeros((2 * self._longest + 1, count, self._layers))  # the ends, then the starts, then time 0
        completions = np.zeros(self._job_count * count)
        for families in orders.T:
            for place, tasks in enumerate(self._tasks[:, families]):
                starts = own[self._longest + place]
                starts[:] = self._releases[tasks, np.newaxis]
                for sources, lags in zip(self._sources, self._lags):
                    np.maximum(starts, own[sources[tasks], rows] + lags[tasks, np.newaxis], out=starts)
                held = [sequences[tasks] * count + rows for sequences in self._holds]
                for cells in held:
                    ready = free.take(cells, axis=0)
                    if self._changeovers is not None:
                        ready += self._changeovers[last[cells], tasks][:, np.newaxis]
                    np.maximum(starts, ready, out=starts)
                ends = np.add(starts, self._durations[tasks, np.newaxis], out=own[place])
                if self._layers > 1:
                    ends[:, 1:] = np.maximum(ends[:, 1:], ends[:, :-1] + self._deviations[tasks, np.newaxis])
                for sequences in self._frees:
                    cells = sequences[tasks] * count + rows
                    free[cells] = np.maximum(free[cells], starts)
                for cells in held:
                    free[cells] = ends
                    last[cells] = tasks
                free[spare] = 0
                for jobs in self._jobs:
                    cells = jobs[tasks] * count + rows
                    completions[cells] = np.maximum(completions[cells], ends[:, -1])
        by_job = completions.reshape(-1, count)
        return self._objective.value_each(count, ((job, slice(None), by_job[job]) for job in self._objective.targets))
