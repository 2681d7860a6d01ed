"""Random delays, and what a family makes of them."""

from collections.abc import Mapping
from functools import cached_property
from typing import TypeAlias

import attrs
import numpy as np

from cpmodels.delays.distributions import FULL, Delays, late_in_words
from instances.errors import InputError
from instances.values import Time

Floats: TypeAlias = np.ndarray[tuple[int, ...], np.dtype[np.float64]]

# A sample this close to a limit, as a share of it, is taken to meet it: floats round.
NOISE = 1e-9


@attrs.frozen
class Trial:
    """One simulation: so many `samples` of the `delays`, from a `seed`.

    Attributes:
        largest: hoist lines: the full delay of a move.
    """

    delays: Delays
    samples: int
    seed: int
    largest: Time | None = None

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def shares(self, shape: int | tuple[int, int]) -> Floats:
        """The share of its full delay that each takes. One draw decides whether it is late and, rescaled, how much."""
        if not self.delays._uses_deviations:
            raise InputError(
                f"{self.delays.distribution} delays apply to job shops; give probability= and distribution="
            )
        self.delays._refuse_what_only_job_shops_take("a cyclic shop or a hoist line")
        probability = self.delays.probability
        chance = self._rng.random(shape)
        late = chance < probability
        if self.delays.distribution == FULL:
            return late.astype(float)
        return chance * late / (probability or 1)

    def in_words(self, what: str, delay: str) -> str:
        return late_in_words(self.delays.probability, self.delays.distribution == FULL, what, delay)

    def of_operations(self) -> str:
        """The assumption in words, for a shop."""
        if self.largest is not None:
            raise InputError("delay applies to hoist lines; a shop's delays come from its deviations")
        return self.delays._in_words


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
    """The `values` of some `quantity`, the `guarantee` that they put to the test, and the `assumption` in words.

    A job shop also has its `jobs`' chances, and each one's `completions` in rising order: in all samples, or in the
    first of very many.
    """

    values: Floats
    quantity: str
    guarantee: Time
    assumption: str
    jobs: Mapping[str, JobChances] = attrs.field(factory=dict)
    completions: Mapping[str, Floats] = attrs.field(factory=dict)
