"""Neighbours among the fractions of bounded denominator.

An optimal cycle time is a circuit's length over its height. Where heights are bounded, a bound may be rounded up to
the next such fraction, and "better than the best plan" means "at most the previous one".
"""

from fractions import Fraction

from instances.values import Time


def above(value: Time, largest_denominator: int) -> Fraction:
    """Return the least fraction that is above `value`."""
    nearest = Fraction(value).limit_denominator(largest_denominator)
    if nearest > value:
        return nearest
    # The neighbour c/d above a/b has b·c - a·d = 1, with the largest d that is allowed.
    numerator, denominator = nearest.as_integer_ratio()
    least = -pow(numerator, -1, denominator) % denominator
    largest = largest_denominator - (largest_denominator - least) % denominator
    return Fraction((1 + numerator * largest) // denominator, largest)


def at_least(value: Time, largest_denominator: int) -> Fraction:
    """Return the least fraction that is not below `value`."""
    if value.denominator <= largest_denominator:
        return Fraction(value)
    return above(value, largest_denominator)


def below(value: Time, largest_denominator: int) -> Fraction:
    """Return the greatest fraction that is below `value`."""
    return -above(-value, largest_denominator)
