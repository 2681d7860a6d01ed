"""The start times of one scenario, or of one number of late tasks."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cpmodels.modelling.models.algebra import Algebra, CpAlgebra, Expression, Literal
from cpmodels.modelling.models.orders import Wait
from cpmodels.modelling.models.presence import Presence
from cpmodels.modelling.scaled import OneOf, ScaledEntry, ScaledModel
from decomposition import Deadline


class Layer(NamedTuple):
    """When each activity `starts` and `ends`. A task takes its `length`, or at least that if the layer `is_loose`."""

    starts: Sequence[Expression]
    ends: Sequence[Expression]
    lengths: Sequence[int]
    horizon: int
    is_loose: bool


class Layers:
    """Adds layers that follow the same `waits`."""

    def __init__(
        self, shop: ScaledModel, algebra: Algebra, presence: Presence, waits: Sequence[Wait], deadline: Deadline
    ) -> None:
        self._shop = shop
        self._algebra = algebra
        self._presence = presence
        self._deadline = deadline
        self._count = 0
        self._waits = list(waits)
        for earlier, later, lag, from_start, when, _ in shop.precedences:
            conditions = [presence.of(earlier), presence.of(later), presence.switch(when)]
            self._waits.append(
                Wait(shop.activity_of[earlier[0]], shop.activity_of[later[0]], lag, from_start, conditions)
            )

    def _possible(self, tasks: OneOf) -> list[int]:
        return [task for task in tasks if self._presence.of_task[task] is not False]

    def _end(
        self, activity: int, start: Expression, lengths: Sequence[int], horizon: int, *, is_loose: bool
    ) -> Expression:
        algebra = self._algebra
        of_task = self._presence.of_task
        tasks = self._possible(self._shop.activities[activity])
        is_sure = self._presence.of_activity[activity] is True
        shortest = min((lengths[task] for task in tasks), default=0) if is_sure else 0
        if not is_loose and all(lengths[task] == shortest for task in tasks):
            return start + shortest
        end = algebra.quantity(0, horizon, f"end[{self._shop.activity_names[activity]},{self._count}]")
        algebra.at_least(end, start + shortest)
        for task in tasks:
            if lengths[task] > shortest:
                algebra.at_least(end, start + lengths[task], [of_task[task]])
            if not is_loose and isinstance(algebra, CpAlgebra):
                algebra.at_least(start + lengths[task], end, [of_task[task]])
        return end

    def add(self, lengths: Sequence[int], horizon: int, *, below: Layer | None = None, factor: int = 1) -> Layer:
        """Add a layer in which the tasks have these lengths, in steps that are `factor` times finer.

        A task may also start as in the layer `below`, and be late.
        """
        shop = self._shop
        algebra = self._algebra
        starts = [algebra.quantity(0, horizon, f"start[{name},{self._count}]") for name in shop.activity_names]
        ends = []
        for activity, start in enumerate(starts):
            tasks = self._possible(shop.activities[activity])
            is_loose = below is not None and any(shop.times[task].deviation for task in tasks)
            ends.append(self._end(activity, start, lengths, horizon, is_loose=is_loose))
            for task in tasks:
                is_there = [self._presence.of_task[task]]
                if shop.task_release[task]:
                    algebra.at_least(start, factor * shop.task_release[task], is_there)
                if below and shop.times[task].deviation:
                    late_end = below.starts[activity] + lengths[task] + shop.times[task].deviation
                    algebra.at_least(ends[activity], late_end, is_there)
        for turn, (earlier, later, lag, from_start, when) in enumerate(self._waits):
            if not turn % 1000:
                self._deadline.check()
            over = starts[earlier] if from_start else ends[earlier]
            algebra.at_least(starts[later], over + factor * lag if lag else over, when)
        self._count += 1
        return Layer(starts, ends, lengths, horizon, is_loose=below is not None)

    # What only CP-SAT can say.

    def _interval(self, algebra: CpAlgebra, layer: Layer, tasks: OneOf, end: Expression | None = None) -> Expression:
        """Return the interval in which one of these tasks runs, or is held until the `end`."""
        shop = self._shop
        activity = shop.activity_of[tasks[0]]
        start = layer.starts[activity]
        is_there: Literal = self._presence.of(tasks)
        lengths = [layer.lengths[task] for task in tasks]
        may_be_late = layer.is_loose and any(shop.times[task].deviation for task in tasks)
        if end is None and not may_be_late and min(lengths) == max(lengths):
            return algebra.model.new_optional_fixed_size_interval_var(start, lengths[0], is_there, "")
        size = algebra.integer(min(lengths), max(layer.horizon, *lengths))
        return algebra.model.new_optional_interval_var(
            start, size, layer.ends[activity] if end is None else end, is_there, ""
        )

    def _held(self, algebra: CpAlgebra, layer: Layer, entry: ScaledEntry) -> Expression:
        if not entry.until:
            return self._interval(algebra, layer, entry.tasks)
        activity_of = self._shop.activity_of
        end = algebra.integer(0, layer.horizon + max(layer.lengths))
        algebra.at_least(end, layer.ends[activity_of[entry.tasks[0]]])
        algebra.at_least(end, layer.starts[activity_of[entry.until[0]]], [self._presence.of(entry.until)])
        return self._interval(algebra, layer, entry.tasks, end)

    def keep_apart(self, layer: Layer, cliques: Iterable[Sequence[int]]) -> None:
        """Add a no-overlap for each sequence and clique, and a cumulative for each capacity, if the solver has them.

        Every layer of a plan meets these. Beside order literals they are redundant, and see whole loads at once.
        """
        algebra = self._algebra
        if not isinstance(algebra, CpAlgebra):
            return
        for sequence in self._shop.sequences:
            entries = [entry for entry in sequence.entries if self._possible(entry.tasks)]
            algebra.model.add_no_overlap([self._held(algebra, layer, entry) for entry in entries])
        for clique in cliques:
            algebra.model.add_no_overlap([self._interval(algebra, layer, self._shop.activities[one]) for one in clique])
        users = self._possible(tuple({task for capacity in self._shop.capacities for task in capacity.demands}))
        intervals = {task: self._interval(algebra, layer, (task,)) for task in sorted(users)}
        for capacity in self._shop.capacities:
            tasks = [task for task in capacity.demands if task in intervals]
            demands = [capacity.demands[task] for task in tasks]
            algebra.model.add_cumulative([intervals[task] for task in tasks], demands, capacity.capacity)
