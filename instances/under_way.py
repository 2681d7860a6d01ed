"""Work that is under way in a shop: what it has shown of its length, and in which order it can go on."""

import graphlib
import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import attrs

from instances import values
from instances.errors import InputError, listed, quoted
from instances.values import Number, Time

_STEPS = 10**6


class Left(NamedTuple):
    """What is left of an operation's `setup` and of its `run`, if its times have this `factor`."""

    factor: Time
    setup: Time
    run: Time

    def rounded_up(self) -> "Left":
        """Return the same with times that a short decimal spells."""
        setup, run = (Fraction(math.ceil(time * _STEPS), _STEPS) for time in (self.setup, self.run))
        return Left(self.factor, setup, run)


def _least_factor(value: Number) -> Time:
    return values.length(value, "the least factor")


def _least_share(value: Number | None) -> Time | None:
    if value is None:
        return None
    share = values.length(value, "the least share")
    if share > 1:
        raise InputError(f"the least share must be from 0 to 1, not {values.spell(share)}")
    return share


def _left(value: Iterable[Iterable[Number]]) -> tuple[Left, ...]:
    points = []
    for entry in values.items(value, "what is left"):
        numbers = [values.exact(number, "what is left") for number in values.items(entry, "what is left")]
        if any(number < 0 for number in numbers):
            raise InputError(f"what is left cannot be negative: {quoted(entry)}")
        if len(numbers) != len(Left._fields):
            raise InputError(f"each entry of what is left has a factor, a setup and a run, not {quoted(entry)}")
        points.append(Left(*numbers))
    if any(later.factor <= earlier.factor for earlier, later in pairwise(points)):
        raise InputError("the factors in what is left must rise")
    return tuple(points)


@attrs.frozen(kw_only=True)
class SoFar:
    """What the work so far has shown of an operation's length. Random delays are drawn given this.

    Attributes:
        least_factor: the factor on its times is above this.
        least_share: if it is known to be late, it takes more than this share of the deviation that it has left.
        left: what is left at some factors, with straight lines between them. Without these, the factor
            falls on the times of its mode.
    """

    least_factor: Time = attrs.field(default=0, converter=_least_factor)
    least_share: Time | None = attrs.field(default=None, converter=_least_share)
    left: tuple[Left, ...] = attrs.field(default=(), converter=_left)


def in_turn(waits_for: Mapping[str, Sequence[str]], leading: Iterable[str]) -> list[str]:
    """Return the `leading` operations and all that they wait for, in an order in which they can go on."""
    reached = dict.fromkeys(leading)
    to_see = list(reached)
    for name in to_see:  # which grows meanwhile
        unseen = [other for other in waits_for[name] if other not in reached]
        reached |= dict.fromkeys(unseen)
        to_see += unseen
    try:
        return list(graphlib.TopologicalSorter({name: waits_for[name] for name in reached}).static_order())
    except graphlib.CycleError as error:
        raise InputError(f"{listed(error.args[1][1:])} are under way, and each waits for another of them") from None
