"""The variables of the job shop's CP models."""

from typing import NamedTuple

from cpmodels.backends import cpsat
from cpmodels.jobshop.bounds.paths import Spans
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.shops.models.assignment import Assignment
from cpmodels.shops.scaled import Lengths
from decomposition import Deadline
from instances.departures import Departures


class Work(NamedTuple):
    """The start and the end of one piece of work, in real time and on the clock of its calendar."""

    start: cpsat.Variable
    end: cpsat.Variable
    clock_start: cpsat.Variable
    clock_end: cpsat.Variable


class Layer(NamedTuple):
    """A start and an end for each operation: in one scenario, or in the worst with so many late operations.

    Attributes:
        starts, ends: in real time.
        clock_starts, clock_ends: in the open time of the operation's machine. Without calendars they are the same
            variables as `starts` and `ends`.
        lengths: those of the scenario, or `None` in the compact model, whose layers stand for no one scenario.
        part_ends: by operation whose run may be split, the end of each part. The last is its entry in `ends`.
    """

    starts: list[cpsat.Variable]
    ends: list[cpsat.Variable]
    clock_starts: list[cpsat.Variable]
    clock_ends: list[cpsat.Variable]
    lengths: Lengths | None
    part_ends: dict[int, list[cpsat.Variable]]

    def work(self, operation: int) -> Work:
        return Work(
            self.starts[operation], self.ends[operation], self.clock_starts[operation], self.clock_ends[operation]
        )

    def has_clock(self, operation: int) -> bool:
        """Return whether the operation's times on the clock are variables of their own."""
        return self.clock_starts[operation] is not self.starts[operation]


class Variables:
    """One choice of machines, and any number of layers of times."""

    def __init__(self, shop: ScaledJobShop, spans: Spans, deadline: Deadline) -> None:
        self.shop = shop
        self.spans = spans
        self.deadline = deadline
        self.cp = cpsat.Model()
        self.assignment = Assignment(self.cp, shop)  # each operation runs in one of its modes: (12) and (14)
        self.layers: list[Layer] = []

    def uses(self, operation: int, mode: int) -> cpsat.Variable:
        """Return the literal that is true if the operation runs in this mode."""
        return self.assignment.uses[operation][mode]

    def integer(self, least: int, most: int, name: str) -> cpsat.Variable:
        """Return a new variable from `least` to `most`. If that leaves no value, the model has no solution."""
        if most < least:
            # CP-SAT would call an empty domain invalid. An empty clause is merely false.
            self.cp.add_bool_or([])
        return self.cp.new_int_var(least, max(least, most), name)

    def departure(self, departures: Departures, most: int) -> cpsat.Variable:
        """Return a new variable for one of the departures, from the last before time 0 to the first from `most` on."""
        period = int(departures.period)
        periods = self.cp.new_int_var(-1, max(0, most) // period + 1, "")
        within = self.cp.new_int_var_from_domain(cpsat.Domain.from_values(list(map(int, departures.at))), "")
        moment = self.cp.new_int_var(-period, int(departures.first_from(max(0, most))), "")
        self.cp.add(moment == period * periods + within)
        return moment

    def new_layer(self, lengths: Lengths | None) -> Layer:
        """Add and return a layer of times, with no constraints on them yet."""
        self.deadline.check()
        starts = self._new_real_times("start")
        clock_starts = self._new_clock_times("clock_start", starts)
        ends = self._new_real_times("end")
        clock_ends = self._new_clock_times("clock_end", ends)
        part_ends = {}
        for operation, count in enumerate(self.shop.parts.counts):
            if count > 1:
                earlier = [self.integer(0, self.spans.latest[operation], "") for _ in range(count - 1)]
                part_ends[operation] = [*earlier, ends[operation]]
        layer = Layer(starts, ends, clock_starts, clock_ends, lengths, part_ends)
        self.layers.append(layer)
        return layer

    def _new_real_times(self, kind: str) -> list[cpsat.Variable]:
        """Return a time for each operation in the next layer, between its earliest start and its latest end."""
        number = len(self.layers)
        spans = zip(self.shop.names, self.spans.earliest, self.spans.latest)
        return [self.integer(earliest, latest, f"{kind}[{name},{number}]") for name, earliest, latest in spans]

    def _new_clock_times(self, kind: str, real_times: list[cpsat.Variable]) -> list[cpsat.Variable]:
        """Return these times on the machines' clocks. Only operations that may meet a calendar get new variables."""
        shop = self.shop
        times = real_times.copy()
        if not shop.has_calendars:
            return times
        number = len(self.layers)
        for operation, name in enumerate(shop.names):
            has_crew = bool(shop.people.roles) and any(shop.people.roles[operation])
            if has_crew or any(shop.calendars[mode.machine] for mode in shop.modes[operation]):
                times[operation] = self.integer(0, self.spans.latest[operation], f"{kind}[{name},{number}]")
        return times
