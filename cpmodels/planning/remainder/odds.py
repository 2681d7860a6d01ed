"""Which factors on an operation's times a replan must reckon with. Under a budget there is only the factor 1."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cpmodels.core.goal import Goal
from instances.values import Time

_SHARE_OF_THE_RISK = 0.01  # what is rarer than this share of a broken promise holds no person


class Likely(NamedTuple):
    """The `least`, the `middle` and the `most` of the factors that are not very rare."""

    least: Time = 1
    middle: Time = 1
    most: Time = 1


class Odds:
    """The factors of a goal's delays."""

    def __init__(self, goal: Goal) -> None:
        self._delays = goal.delays
        if not goal.chance or not goal.delays or goal.delays._uses_deviations:
            self._delays = None
        self._rare = _SHARE_OF_THE_RISK * (1 - (goal.chance or 0))

    @property
    def has_factors(self) -> bool:
        return self._delays is not None

    def explains(self, machine: str, least: Time) -> bool:
        """Return whether work on the machine may well have a factor above `least`."""
        return self._delays is not None and self._delays._explains(float(least), machine)

    def likely(self, machine: str, least: Time) -> Likely:
        """Return the likely factors of work that is known to have one above `least`."""
        if self._delays is None:
            return Likely()
        levels = np.array([self._rare, 0.5, 1 - self._rare])
        factors = self._delays._factors_above(float(least), levels, machine)
        return Likely(*(Fraction(f"{factor:.6f}") for factor in factors))
