"""Calendars in a CP model.

A machine's *clock* counts its open time only. Lengths and changeovers are measured on the clock, and waits and
promises in real time. Real time is the clock's time plus the closed time so far, which grows at each gap.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from typing import NamedTuple

from cpmodels.backends import cpsat
from cpmodels.jobshop.calendars import Gap, ScaledCalendar
from cpmodels.jobshop.models.variables import Layer, Variables


class _Reach(NamedTuple):
    """The `gaps` that an operation may meet, and the closed time that is surely over before it starts."""

    gaps: list[Gap]
    closed_before: int


def _closed_through(gap: Gap) -> int:
    """Return the closed time from time 0 to the end of the gap."""
    return gap.end - gap.clock


class Clocks:
    """Ties real time to the machines' clocks, with a literal for each gap that a start or an end may lie beyond."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self._gaps: dict[ScaledCalendar | None, list[Gap]] = {None: []}
        for calendar in set(variables.shop.calendars):
            if calendar:
                self._gaps[calendar] = list(calendar.gaps(variables.spans.matters_until))

    def tie(self, layer: Layer) -> None:
        """Tie the layer's real times to those on the clock of each operation's chosen machine."""
        shop = self._variables.shop
        for operation, modes in enumerate(shop.modes):
            if not layer.has_clock(operation):
                continue
            self._variables.deadline.check()
            modes_by_calendar = defaultdict(list)
            for index, mode in enumerate(modes):
                modes_by_calendar[shop.calendars[mode.machine]].append(index)
            for calendar, indices in modes_by_calendar.items():
                self._tie_operation(layer, operation, indices, self._gaps[calendar])

    def _tie_operation(self, layer: Layer, operation: int, modes: list[int], gaps: list[Gap]) -> None:
        """Tie the operation's times in those of its `modes` that share the calendar with these `gaps`."""
        variables = self._variables
        cp = variables.cp
        start = layer.starts[operation]
        end = layer.ends[operation]
        clock_start = layer.clock_starts[operation]
        clock_end = layer.clock_ends[operation]
        rooms = self._rooms(operation, modes)
        reach = self._reach(operation, gaps, max(rooms.values(), default=0))
        cases = self._cases(operation, modes)

        def add_in_these_modes(comparison: cpsat.Comparison, *conditions: cpsat.Literal) -> None:
            for case in cases:
                cp.add(comparison).only_enforce_if([*case, *conditions])

        closed = reach.closed_before
        add_in_these_modes(end >= clock_end + closed)
        for gap in reach.gaps:
            # When the clock stands at the gap, a start is after the gap, but an end is still before it.
            starts_beyond = self._at_least(clock_start, gap.clock)
            ends_beyond = self._at_least(clock_end, gap.clock + 1)
            add_in_these_modes(start <= clock_start + closed, ~starts_beyond)
            closed = _closed_through(gap)
            add_in_these_modes(end >= clock_end + closed, ends_beyond)
            for mode, room in rooms.items():
                # An unbroken operation that starts before the gap has room there. Else it waits, however short it is.
                uses = variables.uses(operation, mode)
                cp.add(clock_start + room <= gap.clock).only_enforce_if([uses, ~starts_beyond])
                cp.add(end >= clock_start + closed).only_enforce_if([uses, starts_beyond])
        add_in_these_modes(start <= clock_start + closed)

    def _rooms(self, operation: int, modes: list[int]) -> dict[int, int]:
        """Return by mode the open stretch that the operation needs in one piece, for the modes that need one."""
        rooms = {mode: self._variables.shop.room(operation, mode) for mode in modes}
        return {mode: room for mode, room in rooms.items() if room}

    def _reach(self, operation: int, gaps: list[Gap], room: int) -> _Reach:
        """Return which gaps matter between the operation's earliest start and its latest end, plus its `room`."""
        spans = self._variables.spans
        first = bisect_right(gaps, spans.earliest[operation], key=lambda gap: gap.end)
        stop = bisect_left(gaps, spans.latest[operation] + room, key=lambda gap: gap.start)
        closed_before = 0
        if first > 0:
            closed_before = _closed_through(gaps[first - 1])
        return _Reach(gaps[first:stop], closed_before)

    def _cases(self, operation: int, modes: list[int]) -> list[list[cpsat.Literal]]:
        """Return the cases in which the operation has one of these modes, each as a list of conditions."""
        if len(modes) == len(self._variables.shop.modes[operation]):
            return [[]]  # one case, which always holds
        return [[self._variables.uses(operation, mode)] for mode in modes]

    def _at_least(self, clock: cpsat.Variable, time: int) -> cpsat.Variable:
        """Return a new literal that is true exactly if `clock` is at least `time`."""
        cp = self._variables.cp
        literal = cp.new_bool_var("")
        cp.add(clock >= time).only_enforce_if(literal)
        cp.add(clock < time).only_enforce_if(~literal)
        return literal
