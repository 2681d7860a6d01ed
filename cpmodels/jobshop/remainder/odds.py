"""At a chance: what to plan for work that has had some of its time, and is not over."""

import math
from fractions import Fraction

import numpy as np

from cpmodels.core.arrays import Floats
from cpmodels.core.delays import Delays

_STEPS = 1000  # in which a share is rounded up


class Odds:
    """The delays, given that work has outlasted all the shorter outcomes.

    A plan can only give the rest a duration, on which the usual delays then fall. That duration is chosen so that
    neither the mean of the rest nor its quantile at the chance is less than it truly is.
    """

    def __init__(self, delays: Delays, chance: float) -> None:
        self._delays = delays
        self._chance = chance

    @property
    def has_factors(self) -> bool:
        return not self._delays._uses_deviations

    @property
    def may_be_on_time(self) -> bool:
        """Whether the delays leave some work with none of its deviation. Work that is late already is not such."""
        return self._delays._uses_deviations and self._delays.probability < 1

    def _matching(self, true: Floats, machine: str) -> Fraction:
        """Return the least multiple of the usual factors whose mean and quantile reach those of the true outcomes."""
        usual = self._delays._factors_above(-1, machine)
        means = (true.mean(), usual.mean())
        quantiles = [np.quantile(outcomes, self._chance, method="higher") for outcomes in (true, usual)]
        ratio = max((float(needed / given) for needed, given in (means, quantiles) if given), default=0)
        return Fraction(math.ceil(ratio * _STEPS - 1e-9), _STEPS)

    def share_to_come(self, machine: str, share_spent: float) -> Fraction | None:
        """Return the share of its time to plan for the rest, or `None` if the delays know of no work so long."""
        longer = self._delays._factors_above(share_spent, machine)
        if not len(longer):
            return None
        return self._matching(longer - share_spent, machine)

    def stretch(self, machine: str, share_spent: float) -> Fraction:
        """Return the multiple of its time to plan for the whole, if that is timed from its start."""
        longer = self._delays._factors_above(share_spent, machine)
        if not len(longer):
            longer = np.array([share_spent])
        return self._matching(longer, machine)
