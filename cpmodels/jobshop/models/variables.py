"""The variables of the job shop's CP models."""

from typing import NamedTuple

from cpmodels.backends import cpsat
from cpmodels.jobshop.paths import Spans
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.shops.models.assignment import Assignment
from cpmodels.shops.scaled import Lengths
from decomposition import Deadline


class Layer(NamedTuple):
    """A start and an end for each operation: in one scenario, or in the worst with so many late operations.

    Attributes:
        starts, ends: in real time.
        clock_starts, clock_ends: in the open time of the operation's machine. Without calendars, the same variables.
        lengths: of the scenario; `None` in the compact model, whose layers stand for no one scenario.
    """

    starts: list[cpsat.Variable]
    ends: list[cpsat.Variable]
    clock_starts: list[cpsat.Variable]
    clock_ends: list[cpsat.Variable]
    lengths: Lengths | None


class Variables:
    """One choice of machines, and any number of layers of times."""

    def __init__(self, shop: ScaledJobShop, spans: Spans, deadline: Deadline) -> None:
        self.shop, self.spans, self.deadline = shop, spans, deadline
        self.cp = cpsat.Model()
        self.assignment = Assignment(self.cp, shop)  # each operation runs in one of its modes: (12) and (14)
        self.layers: list[Layer] = []

    def uses(self, operation: int, mode: int) -> cpsat.Variable:
        return self.assignment.uses[operation][mode]

    def integer(self, least: int, most: int, name: str) -> cpsat.Variable:
        """Where no value is left, the model has no solution; CP-SAT would call an empty domain invalid."""
        if most < least:
            self.cp.add_bool_or([])
        return self.cp.new_int_var(least, max(least, most), name)

    def new_layer(self, lengths: Lengths | None) -> Layer:
        self.deadline.check()
        shop, number = self.shop, len(self.layers)
        spans = list(zip(shop.names, self.spans.earliest, self.spans.latest))

        def times(kind: str) -> tuple[list[cpsat.Variable], list[cpsat.Variable]]:
            real = [self.integer(least, most, f"{kind}[{name},{number}]") for name, least, most in spans]
            on_clock = real.copy()
            for operation, (name, _, most) in enumerate(spans if shop.has_calendars else ()):
                if any(shop.calendars[mode.machine] for mode in shop.modes[operation]):
                    on_clock[operation] = self.integer(0, most, f"clock_{kind}[{name},{number}]")
            return real, on_clock

        (starts, clock_starts), (ends, clock_ends) = times("start"), times("end")
        self.layers.append(Layer(starts, ends, clock_starts, clock_ends, lengths))
        return self.layers[-1]
