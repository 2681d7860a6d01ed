"""Finds the steps whose size is out of line, which is their quantity or their planned time.

A step's rate is its actual time over its size. A rate far from the usual one has two possible causes. If the size is
ordinary, the step was truly slow or quick, and that is what there is to learn. If the size is out of line in the way
that explains the rate, it is a slip in the booking, or an order that is nearly all setup. Neither says anything about
other orders.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from statistics import median_high, median_low
from typing import NamedTuple

import numpy as np

from cpmodels.delays.learning.steps import Step

_FAR_RATE = 5  # a rate is ordinary within so many times the usual one, either way
_FAR_SIZE = 3  # and a size within so many times the usual ones
_WILD_RATE = 30  # beyond which a size has less benefit of the doubt
_TOKEN_RATE = 0.01  # of the usual rate, below which a booking was only clicked through
_LEAST_FOR_A_MACHINE = 10  # one with fewer steps is judged by the whole shop
_LEAST_TO_AGREE = 3  # so many steps of one kind bear each other out
_LEAST_CREDIBLE_SHARE = 0.25


class _Sized(NamedTuple):
    """A step with its `size`, and the `order_count` of pieces. That `is_confirmed` if several steps all show it."""

    step: Step
    size: float
    order_count: float
    is_confirmed: bool

    @property
    def rate(self) -> float:
        return self.step.actual / self.size

    @property
    def share(self) -> float:
        """The size for each piece of the order."""
        return self.size / self.order_count


class _Spread(NamedTuple):
    """The values that a tenth, a half and nine tenths of some steps stay within."""

    low: float
    middle: float
    high: float


class _Usual(NamedTuple):
    """The `rate` of a group of steps, and the `sizes` and `shares` of those whose rate is near it."""

    rate: float
    sizes: _Spread
    shares: _Spread


def _apart(one: float, other: float) -> float:
    """Return how many times the larger is the smaller."""
    return max(one / other, other / one)


def _spread(values: Sequence[float]) -> _Spread:
    return _Spread(*np.quantile(values, [0.1, 0.5, 0.9]).tolist())


def _grouped(rows: Sequence[_Sized], key: Callable[[Step], Hashable]) -> list[list[_Sized]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row.step)].append(row)
    return list(groups.values())


def _sized(steps: Sequence[Step]) -> list[_Sized]:
    """Return the steps with their quantities as sizes. An order is for one piece only if nothing shows more."""
    counts = defaultdict(list)
    for step in steps:
        counts[step.order].append(max(step.quantity, step.ordered))
    rows = []
    for step in steps:
        shown = counts[step.order]
        several = [count for count in shown if count != 1]
        is_confirmed = len(several) > 1 and max(shown) <= _FAR_SIZE * min(shown)
        rows.append(_Sized(step, step.quantity, median_high(several or [1]), is_confirmed))
    return rows


def _near(rows: Sequence[_Sized], rate: float) -> list[_Sized]:
    return [row for row in rows if _apart(row.rate, rate) <= _FAR_RATE]


def _usual(rows: Sequence[_Sized], wider: _Usual | None = None) -> _Usual:
    """Return what is usual among these steps. If they split in halves, the half nearer to a `wider` group counts."""
    rates = [row.rate for row in rows]
    rate = median_low(rates)
    if wider and _apart(median_high(rates), wider.rate) < _apart(rate, wider.rate):
        rate = median_high(rates)
    sound = _near(rows, rate)
    return _Usual(rate, _spread([row.size for row in sound]), _spread([row.share for row in sound]))


def _is_suspect(row: _Sized, usual: _Usual) -> bool:
    """Return whether a step's rate is far off, and its size is out of line in the way that explains it."""
    rate_off = _apart(row.rate, usual.rate)
    if rate_off <= _FAR_RATE:
        return False
    is_doubtful = row.size == 1 or rate_off > _WILD_RATE
    for value, spread in ((row.size, usual.sizes), (row.share, usual.shares)):
        if row.rate > usual.rate:
            beyond_most = spread.low / value
            beyond_middle = spread.middle / value
            explained = spread.high / value
        else:
            beyond_most = value / spread.high
            beyond_middle = value / spread.middle
            explained = value / spread.low
        is_out_of_line = (beyond_middle if is_doubtful else beyond_most) > _FAR_SIZE
        left_to_the_time = rate_off / explained  # if the true size were at the far end of the usual ones
        if is_out_of_line and left_to_the_time < beyond_middle:
            return True
    return False


def _credible(kind: Sequence[_Sized], machines: dict[Step, _Usual]) -> list[_Sized]:
    """Return those steps of one part and name by which the others can be judged. Their majority may be wrong."""
    like_their_order = [row for row in kind if _apart(row.size, row.order_count) <= _FAR_SIZE]
    like_their_machine = [row for row in like_their_order if not _is_suspect(row, machines[row.step])]
    if len(like_their_machine) >= _LEAST_CREDIBLE_SHARE * len(kind):
        return like_their_machine
    if len(like_their_order) >= _LEAST_TO_AGREE:
        return like_their_order
    return [row for row in like_their_order if row.is_confirmed]


class Suspects(NamedTuple):
    """The steps whose `quantity` or `planned` time is out of line, and those with only a token `time`."""

    quantity: set[Step]
    planned: set[Step]
    time: set[Step]


def _judge_quantities(rows: Sequence[_Sized], found: Suspects) -> None:
    """Judge each step by the credible ones of its part and name. If there are none, judge it by its machine."""
    shop = _usual(rows)
    machines: dict[Step, _Usual] = {}
    for group in _grouped(rows, lambda step: step.machine):
        usual = _usual(group) if len(group) >= _LEAST_FOR_A_MACHINE else shop
        machines |= {row.step: usual for row in group}
    for kind in _grouped(rows, lambda step: (step.part, step.name)):
        credible = _credible(kind, machines)
        own = _usual(credible, machines[credible[0].step]) if credible else None
        for row in kind:
            if _is_suspect(row, own or machines[row.step]):
                found.quantity.add(row.step)
            elif own and row.step.planned is None and row.rate < _TOKEN_RATE * own.rate:
                found.time.add(row.step)


def _judge_planned_times(rows: Sequence[_Sized], found: Suspects) -> None:
    """Judge each step by the narrowest group around it in which enough steps went about as planned.

    A group that is far off its plan as a whole is judged by itself. Its next steps will be as far off, and promises
    must allow for that. Only a wild rate shows that its planned times are tokens.
    """
    shop = _usual(rows)
    narrowest: dict[Step, _Usual] = {}
    machines = _grouped(rows, lambda step: step.machine)
    kinds = _grouped(rows, lambda step: (step.part, step.name))
    for group in (*machines, *kinds):
        sound = _near(group, shop.rate)
        is_far_off = len(sound) < _LEAST_CREDIBLE_SHARE * len(group)
        if is_far_off and _apart(_usual(group).rate, shop.rate) <= _WILD_RATE:
            sound = group
        if len(sound) >= _LEAST_TO_AGREE:
            usual = _usual(sound)
            narrowest |= {row.step: usual for row in group}
    found.planned.update(row.step for row in rows if _is_suspect(row, narrowest.get(row.step, shop)))


def suspects_among(steps: Sequence[Step]) -> Suspects:
    found = Suspects(set(), set(), set())
    rows = _sized(steps)
    if rows:
        _judge_quantities(rows, found)
    planned = [row._replace(size=row.step.planned) for row in rows if row.step.planned]
    if planned:
        _judge_planned_times(planned, found)
    return found
