"""Neighbours among the fractions of bounded denominator.

An optimal cycle time is a circuit's length over its height. Where heights are bounded, a bound may be rounded up to
the next such fraction, and "better than the best plan" means "at most the previous one".
"""

import math
from fractions import Fraction

from instances.values import Time


def at_least(value: Time, largest_denominator: int) -> Fraction:
    """Return the least fraction that is not below `value`."""
    denominators = range(1, largest_denominator + 1)
    return min(Fraction(math.ceil(value * denominator), denominator) for denominator in denominators)


def above(value: Time, largest_denominator: int) -> Fraction:
    """Return the least fraction that is above `value`."""
    denominators = range(1, largest_denominator + 1)
    return min(Fraction(math.floor(value * denominator) + 1, denominator) for denominator in denominators)


def below(value: Time, largest_denominator: int) -> Fraction:
    """Return the greatest fraction that is below `value`."""
    return -above(-value, largest_denominator)
