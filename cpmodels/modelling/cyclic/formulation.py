"""A cyclic model for a solver: one set of shifts, and one layer of start times for each scenario.

This is Hanen's model. Each arc asks that `head + height × period ≥ tail + length`. A `Grid` says in which unit, and so
whether that is the MILP over the throughput, that model on a grid for CP-SAT, or one over whole cycle times.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.cyclic.arcs import Arc, CyclicModel
from cpmodels.modelling.cyclic.bounds import least_changeovers
from cpmodels.modelling.cyclic.judge import Cut
from cpmodels.modelling.cyclic.ranges import CycleTimes, Ranges, ShiftRange
from cpmodels.modelling.models.algebra import Algebra, Expression, Literal, Values, is_set
from cpmodels.modelling.models.presence import Presence
from cpmodels.modelling.scaled import OneOf, ScaledSequence
from decomposition import Deadline


class Grid(NamedTuple):
    """The unit of a formulation's times.

    Attributes:
        period: one cycle, which lies from `least_period` to `most_period`.
        span: gives a length in this unit. It or the period may be a variable, but not both.
        most_literals: a shift with up to so many further values gets a literal for each. Its rows then have two starts
            and no more, and CP-SAT sees circuits without creeping round them.
    """

    period: Expression
    least_period: int
    most_period: int
    span: Callable[[int], Expression]
    most_literals: int


class Kept(NamedTuple):
    """A `plan` of which only the `free` activities may change."""

    plan: Arrangement
    free: Collection[int]


class _Shift(NamedTuple):
    """A pair's shift. Where it has literals, `at_most` has the one for each value but the highest."""

    value: Expression
    values: ShiftRange
    at_most: dict[int, Literal]


class Formulation:
    """The plans that suit one of the `cycle_times`, in an algebra whose `presence` is made already."""

    def __init__(
        self,
        model: CyclicModel,
        presence: Presence,
        cycle_times: CycleTimes,
        grid: Grid,
        deadline: Deadline,
        kept: Kept | None = None,
    ) -> None:
        self._model = model
        self._algebra: Algebra = presence.algebra
        self._presence = presence
        self._grid = grid
        self._deadline = deadline
        self._kept = kept
        fixed = self._fixed_shifts()
        if cycle_times.longest:
            self._ranges = Ranges(model, cycle_times, self._is_sure, fixed, deadline)
            self.is_possible = self._ranges.is_possible
            values = self._ranges.shifts() if self.is_possible else []
        else:  # if a cycle takes no time, heights make no difference
            self.is_possible = True
            values = [ShiftRange(0, 0)] * len(model.pairs)
        self._stands_still = not cycle_times.longest
        self._shifts = [self._new_shift(pair, own, fixed.get(pair)) for pair, own in enumerate(values)]

    def _is_sure(self, tasks: OneOf) -> bool:
        return self._presence.of(tasks) is True

    def _fixed_shifts(self) -> dict[int, int]:
        if self._kept is None:
            return {}
        plan, free = self._kept
        return {
            number: plan.shifts[number]
            for number, pair in enumerate(self._model.pairs)
            if not any(self._model.activity(tasks) in free for tasks in self._model.tasks_of(pair))
        }

    def _new_shift(self, pair: int, values: ShiftRange, fixed: int | None) -> _Shift:
        algebra = self._algebra
        both = [self._presence.of(tasks) for tasks in self._model.tasks_of(self._model.pairs[pair])]
        low, high = values
        if fixed is not None:
            low = high = fixed
        elif self._kept:  # near a plan, its own shifts and their neighbours are enough
            reach = self._grid.most_literals // 2
            centre = min(max(self._kept.plan.shifts[pair], low), high)
            low = max(low, centre - reach)
            high = min(high, centre + reach)
        if low > high:
            algebra.any_of([], both)
        if low >= high:
            return _Shift(low, ShiftRange(low, low), {})
        if high - low > self._grid.most_literals:
            return _Shift(algebra.integer(low, high, f"shift[{pair}]"), ShiftRange(low, high), {})
        at_most = {value: algebra.boolean() for value in range(low, high)}
        for lesser, greater in pairwise(at_most.values()):
            algebra.any_of([greater], [lesser])
        for is_there in both:  # an absent entry's shift is of no use, and is not searched
            algebra.any_of([at_most[low], is_there])
        return _Shift(high - algebra.total(at_most.values()), ShiftRange(low, high), at_most)

    # Layers.

    def _start_range(self, activity: int) -> tuple[int, int]:
        if self._stands_still:
            return 0, self._model.longest_circuit
        least, most = self._ranges.start(activity)
        periods = (self._grid.least_period, self._grid.most_period)
        return min(math.floor(least * period) for period in periods), max(
            math.ceil(most * period) for period in periods
        )

    def _ends(self, starts: Sequence[Expression], durations: Sequence[int]) -> dict[OneOf, Expression]:
        """Return the end of each task, and of each alternative."""
        ends: dict[OneOf, Expression] = {}
        for activity, tasks in enumerate(self._model.shop.activities):
            for task in tasks:
                ends[task,] = starts[activity] + self._grid.span(durations[task])
            if len(tasks) > 1:
                least, most = self._start_range(activity)
                ends[tasks] = self._algebra.quantity(least, most + self._grid.most_period)
                self._algebra.at_least(ends[tasks], starts[activity])
                for task in tasks:
                    self._algebra.at_least(ends[tasks], ends[task,], [self._presence.of_task[task]])
        return ends

    def _heights(self, arc: Arc) -> Iterator[tuple[Expression, list[Literal]]]:
        """Yield heights that the arc does not pass, each with the literals under which that is so."""
        if arc.pair is None:
            yield arc.fixed_height, []
            return
        shift = self._shifts[arc.pair]
        if not shift.at_most:
            yield arc.fixed_height + arc.sign * shift.value, []
        elif arc.sign > 0:
            yield arc.fixed_height + shift.values.high, []
            for value, literal in shift.at_most.items():
                yield arc.fixed_height + value, [literal]
        else:
            yield arc.fixed_height - shift.values.low, []
            for value, literal in shift.at_most.items():
                yield arc.fixed_height - (value + 1), [self._algebra.negated(literal)]

    def _conditions(self, arc: Arc) -> list[Literal]:
        return [*map(self._presence.of, arc.needs), self._presence.switch(arc.when)]

    def _limit_load(self, sequence: ScaledSequence, durations: Sequence[int]) -> None:
        """Let the sequence's work fit one period. The arcs imply that, but no solver sees it quickly."""
        span = self._grid.span
        sure = [number for number, entry in enumerate(sequence.entries) if self._is_sure(entry.tasks)]
        sure_work = []
        other_work = []
        for task in (task for entry in sequence.entries for task in entry.tasks):
            is_there = self._presence.of_task[task]
            length = span(durations[task])
            if is_there is True:
                sure_work.append(length)
            elif isinstance(length, int):  # a variable times a literal would not be linear
                other_work.append(length * is_there)
        # An entry that is not sure may fill the changeover between two that are, so the two do not add up.
        for further in ([span(least_changeovers(sequence, sure))], other_work):
            self._algebra.at_least(self._grid.period, self._algebra.total([*sure_work, *further]))

    def add_layer(self, durations: Sequence[int]) -> None:
        """Ask for start times under these durations, by task."""
        if not self.is_possible:
            return
        model = self._model
        grid = self._grid
        starts = [
            self._algebra.quantity(*self._start_range(activity), f"start[{name}]")
            for activity, name in enumerate(model.shop.activity_names)
        ]
        ends = self._ends(starts, durations)
        for arc in model.arcs:
            self._deadline.check()
            since = starts[model.activity(arc.tail)] if arc.from_start else ends[arc.tail]
            ready = since + grid.span(arc.lag)
            conditions = self._conditions(arc)
            for height, literals in self._heights(arc):
                start = starts[model.activity(arc.head)] + height * grid.period
                self._algebra.at_least(start, ready, conditions + literals)
        for sequence in model.shop.sequences:
            self._limit_load(sequence, durations)

    def add_cut(self, cut: Cut, cycle_times: CycleTimes) -> None:
        """Ask that the circuit, where a plan has it, is high enough for one of these cycle times."""
        if not self.is_possible:
            return
        conditions = [self._presence.of_task[task] for task in cut.tasks]
        heights = []
        for arc in cut.arcs:
            conditions += self._conditions(arc)
            heights.append(arc.fixed_height)
            if arc.pair is not None:
                heights.append(arc.sign * self._shifts[arc.pair].value)
        self._algebra.at_least(self._algebra.total(heights), math.ceil(cycle_times.least_share(cut.length)), conditions)

    # Plans.

    def hints(self, plan: Arrangement) -> Iterator[tuple[Literal, int]]:
        """Yield the values that the shifts' literals have in the plan."""
        for shift, value in zip(self._shifts, plan.shifts):
            for most, literal in shift.at_most.items():
                yield literal, int(value <= most)

    def plan_in(self, values: Values) -> Arrangement:
        shifts = []
        for shift in self._shifts:
            if shift.at_most:
                shifts.append(shift.values.high - sum(is_set(literal, values) for literal in shift.at_most.values()))
            elif isinstance(shift.value, int):
                shifts.append(shift.value)
            else:
                shifts.append(round(values(shift.value)))
        presence = self._presence
        return Arrangement(presence.modes_in(values), (), (), presence.own_values_in(values), tuple(shifts))
