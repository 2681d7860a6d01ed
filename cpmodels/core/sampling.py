"""Random delays, and what a family makes of them."""

from collections.abc import Mapping
from typing import TypeAlias

import attrs
import numpy as np

from instances.errors import InputError
from instances.values import Time

Floats: TypeAlias = np.ndarray[tuple[int, ...], np.dtype[np.float64]]

# A sample this close to a limit, as a share of it, is taken to meet it: floats round.
NOISE = 1e-9


@attrs.frozen
class Delays:
    """Each operation or move is late with some `probability`, by its `full` delay or by a uniform share of it."""

    rng: np.random.Generator
    samples: int
    probability: float
    full: bool
    largest: Time | None = None  # hoist lines: the full delay of a move

    def shares(self, shape: int | tuple[int, int]) -> Floats:
        """The share of its full delay that each takes. One draw decides whether it is late and, rescaled, how much."""
        chance = self.rng.random(shape)
        late = chance < self.probability
        return late.astype(float) if self.full else chance * late / (self.probability or 1)

    def in_words(self, what: str, delay: str) -> str:
        amount = "all" if self.full else "a uniform share"
        if self.probability == 1:
            return f"every {what} is late, by {amount} of {delay}"
        return f"each {what} is late with chance {self.probability:g}, by {amount} of {delay}"

    def of_operations(self) -> str:
        """The assumption in words, for a shop."""
        if self.largest is not None:
            raise InputError("delay applies to hoist lines; a shop's delays come from its deviations")
        return self.in_words("operation", "its deviation")


@attrs.frozen
class JobChances:
    """How one job fares in a simulation.

    Attributes:
        promise, due: its promise at the simulation's budget, and its due date if it has one.
        within_promise, within_due: the shares of the samples in which it is complete by then.
    """

    promise: Time
    within_promise: float
    due: Time | None
    within_due: float | None


@attrs.frozen
class Samples:
    """The `values` of some `quantity`, the `guarantee` that they put to the test, and the `assumption` in words."""

    values: Floats
    quantity: str
    guarantee: Time
    assumption: str
    jobs: Mapping[str, JobChances] = attrs.field(factory=dict)
