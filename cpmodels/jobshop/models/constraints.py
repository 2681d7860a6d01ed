"""What holds in each layer of a CP model. The numbers are those of Juvin's equations."""

from bisect import bisect_left, bisect_right
from collections import defaultdict

from cpmodels.backends import cpsat
from cpmodels.jobshop.calendars import Gap, ScaledCalendar
from cpmodels.jobshop.models.variables import Layer, Variables
from cpmodels.shops.scaled import Lengths


def follow_predecessors(variables: Variables, layer: Layer) -> None:
    """An operation starts after its predecessors have ended and their waits are over (11)."""
    shop = variables.shop
    for operation, others in enumerate(shop.before):
        for other in others:
            variables.cp.add(layer.starts[operation] >= layer.ends[other] + shop.wait[other])


def take_time(variables: Variables, begun: Layer, lengths: Lengths, ended: Layer) -> None:
    """From an operation's start to its end, its machine is open for the length of the chosen mode (12)."""
    for operation, times in enumerate(lengths):
        start, end = begun.clock_starts[operation], ended.clock_ends[operation]
        variables.cp.add(end >= start + min(times))
        for mode, length in enumerate(times):
            if length > min(times):
                variables.cp.add(end >= start + length).only_enforce_if(variables.uses(operation, mode))
        if end is not ended.ends[operation]:  # work of no length ends when it is ready, even in closed time
            variables.cp.add(ended.ends[operation] >= begun.starts[operation] + min(times))


def keep_machines_apart(variables: Variables, layer: Layer, lengths: Lengths) -> None:
    """A machine runs one operation at a time (13)."""
    for pairs in variables.shop.candidates:
        variables.deadline.check()
        variables.cp.add_no_overlap(
            variables.cp.new_optional_fixed_size_interval_var(
                layer.clock_starts[operation], lengths[operation][mode], variables.uses(operation, mode), ""
            )
            for operation, mode in pairs
        )


class Clocks:
    """Ties real time to the machines' clocks, with a literal for each closed stretch that a time may lie beyond."""

    def __init__(self, variables: Variables) -> None:
        self._variables, until = variables, variables.spans.matters_until
        self._gaps: dict[ScaledCalendar | None, list[Gap]] = {
            calendar: list(calendar.gaps(until)) if calendar else [] for calendar in set(variables.shop.calendars)
        }

    def tie(self, layer: Layer) -> None:
        variables, shop = self._variables, self._variables.shop
        for operation, modes in enumerate(shop.modes):
            if layer.clock_starts[operation] is layer.starts[operation]:
                continue
            variables.deadline.check()
            alike = defaultdict(list)
            for index, mode in enumerate(modes):
                alike[shop.calendars[mode.machine]].append(index)
            for calendar, indices in alike.items():
                self._tie(layer, operation, indices, self._gaps[calendar])

    def _tie(self, layer: Layer, operation: int, modes: list[int], gaps: list[Gap]) -> None:
        """For the modes that share one calendar."""
        variables, shop, cp = self._variables, self._variables.shop, self._variables.cp
        rooms = {mode: room for mode in modes if (room := shop.room(operation, mode))}
        first = bisect_right(gaps, variables.spans.earliest[operation], key=lambda gap: gap.end)
        reach = variables.spans.latest[operation] + max(rooms.values(), default=0)
        ahead = gaps[first : bisect_left(gaps, reach, key=lambda gap: gap.start)]
        closed = gaps[first - 1].end - gaps[first - 1].clock if first else 0  # the closed time so far
        start, end = layer.starts[operation], layer.ends[operation]
        clock_start, clock_end = layer.clock_starts[operation], layer.clock_ends[operation]
        shared = len(modes) == len(shop.modes[operation])
        cases: list[list[cpsat.Literal]] = [[]] if shared else [[variables.uses(operation, mode)] for mode in modes]

        def add(constraint: cpsat.Expression, *conditions: cpsat.Literal) -> None:
            for case in cases:
                cp.add(constraint).only_enforce_if([*case, *conditions])

        add(end >= clock_end + closed)
        for gap in ahead:
            starts_beyond, ends_beyond = (
                self._at_least(clock_start, gap.clock),
                self._at_least(clock_end, gap.clock + 1),
            )
            add(start <= clock_start + closed, ~starts_beyond)
            closed = gap.end - gap.clock
            add(end >= clock_end + closed, ends_beyond)
            for mode, room in rooms.items():
                # An unbroken operation that starts before the gap has room there. Else it waits, however short it is.
                uses = variables.uses(operation, mode)
                cp.add(clock_start + room <= gap.clock).only_enforce_if([uses, ~starts_beyond])
                cp.add(end >= clock_start + closed).only_enforce_if([uses, starts_beyond])
        add(start <= clock_start + closed)

    def _at_least(self, clock: cpsat.Variable, time: int) -> cpsat.Variable:
        cp = self._variables.cp
        literal = cp.new_bool_var("")
        cp.add(clock >= time).only_enforce_if(literal)
        cp.add(clock < time).only_enforce_if(~literal)
        return literal
