"""Calendars in a CP model.

A machine's *clock* counts its open time only. Lengths and changeovers are measured on the clock, and waits and
promises in real time. Real time is the clock's time plus the closed time so far, which grows at each gap.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from typing import NamedTuple

from cpmodels.backends import cpsat
from cpmodels.jobshop.models.cp.variables import Layer, Variables, Work
from cpmodels.timing.calendars import Gap, ScaledCalendar


class Room(NamedTuple):
    """Under these `conditions`, the work needs an open stretch of this `length` in one piece."""

    length: int
    conditions: list[cpsat.Literal]


class Reach(NamedTuple):
    """The `gaps` that some work may meet, the closed time that is surely over before it, and the `rooms` it needs."""

    gaps: list[Gap]
    closed_before: int
    rooms: list[Room]


def _closed_through(gap: Gap) -> int:
    """Return the closed time from time 0 to the end of the gap."""
    return gap.end - gap.clock


class Clocks:
    """Ties real time to the machines' clocks, with a literal for each gap that a start or an end may lie beyond."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self._gaps: dict[ScaledCalendar | None, list[Gap]] = {None: []}
        for calendar in variables.shop.all_calendars:
            self._gaps[calendar] = list(calendar.gaps(variables.spans.matters_until))

    def tie(self, layer: Layer) -> None:
        """Tie the layer's real times to those on the clock of each operation's chosen machine."""
        shop = self._variables.shop
        spans = self._variables.spans
        for operation, modes in enumerate(shop.modes):
            if not layer.has_clock(operation):
                continue
            self._variables.deadline.check()
            modes_by_calendar = defaultdict(list)
            for index, mode in enumerate(modes):
                modes_by_calendar[shop.calendars[mode.machine]].append(index)
            for calendar, indices in modes_by_calendar.items():
                rooms = self._rooms(operation, indices)
                reach = self.reach(calendar, spans.earliest[operation], spans.latest[operation], rooms)
                self.tie_work(layer.work(operation), reach, self._cases(operation, indices))

    def tie_work(self, work: Work, reach: Reach, cases: list[list[cpsat.Literal]]) -> None:
        """Tie the work's real times to its clock. That holds in each of the `cases`, which are lists of conditions."""
        cp = self._variables.cp
        start, end, clock_start, clock_end = work

        def add_in_these_cases(comparison: cpsat.Comparison, *conditions: cpsat.Literal) -> None:
            for case in cases:
                cp.add(comparison).only_enforce_if([*case, *conditions])

        closed = reach.closed_before
        add_in_these_cases(end >= clock_end + closed)
        for gap in reach.gaps:
            # When the clock stands at the gap, a start is after the gap, but an end is still before it.
            starts_beyond = self._at_least(clock_start, gap.clock)
            ends_beyond = self._at_least(clock_end, gap.clock + 1)
            add_in_these_cases(start <= clock_start + closed, ~starts_beyond)
            closed = _closed_through(gap)
            add_in_these_cases(end >= clock_end + closed, ends_beyond)
            for room in reach.rooms:
                # An unbroken operation that starts before the gap has room there. Else it waits, however short it is.
                cp.add(clock_start + room.length <= gap.clock).only_enforce_if([*room.conditions, ~starts_beyond])
                cp.add(end >= clock_start + closed).only_enforce_if([*room.conditions, starts_beyond])
        add_in_these_cases(start <= clock_start + closed)

    def _rooms(self, operation: int, modes: list[int]) -> list[Room]:
        """Return the open stretch that the operation needs in one piece, for those of the modes that need one."""
        variables = self._variables
        rooms = [Room(variables.shop.room(operation, mode), [variables.uses(operation, mode)]) for mode in modes]
        return [room for room in rooms if room.length]

    def reach(self, calendar: ScaledCalendar | None, earliest: int, latest: int, rooms: list[Room]) -> Reach:
        """Return which gaps matter for work between an earliest start and a latest end, which may need these rooms."""
        gaps = self._gaps[calendar]
        longest_room = max((room.length for room in rooms), default=0)
        first = bisect_right(gaps, earliest, key=lambda gap: gap.end)
        stop = bisect_left(gaps, latest + longest_room, key=lambda gap: gap.start)
        closed_before = 0
        if first > 0:
            closed_before = _closed_through(gaps[first - 1])
        return Reach(gaps[first:stop], closed_before, rooms)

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
