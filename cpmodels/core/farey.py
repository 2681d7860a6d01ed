"""Neighbours among the fractions of bounded denominator.

An optimal cycle time is a circuit's length over its height. Where heights are bounded, a bound may be rounded up to
the next such fraction, and "better than the best plan" means "at most the previous one".
"""

import math
from fractions import Fraction

from instances.values import Time


def at_least(value: Time, denominators: int) -> Fraction:
    """The least fraction that is not below `value`."""
    return min(Fraction(math.ceil(value * d), d) for d in range(1, denominators + 1))


def above(value: Time, denominators: int) -> Fraction:
    return min(Fraction(math.floor(value * d) + 1, d) for d in range(1, denominators + 1))


def below(value: Time, denominators: int) -> Fraction:
    return -above(-value, denominators)
