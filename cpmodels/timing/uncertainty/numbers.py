"""Scenarios with numbers, in whole steps.

Methods meet them in an *envelope*: the shop whose durations are the least in any scenario, and whose deviations reach
the greatest. So each bound and each horizon that holds for late operations holds for these scenarios too.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import TypeVar

import attrs
import numpy as np

from cpmodels.core.scenarios import LEFT_OUT, Longer, Scenarios
from cpmodels.runtime.arrays import Integers
from cpmodels.shops.scaled import ScaledMode
from cpmodels.shops.scenarios import NumberedScenario, Scenario
from cpmodels.timing.shop import TimedShop
from instances import values
from instances.errors import InputError, place
from instances.values import Time

Shop = TypeVar("Shop", bound=TimedShop)

_MOST_STEPS = 2**52  # of all lengths in a row, which floats must hold exactly


def finest_step(cases: Scenarios, durations: Iterable[Time], part_counts: Iterable[int] = ()) -> Fraction:
    """Return a step in which each length of the scenarios is whole, and each part of one."""
    scale = values.common_scale(durations)
    steps = cases._denominator * scale if cases._kind == "factors" else math.lcm(cases._denominator, scale)
    return Fraction(1, steps * math.lcm(*part_counts))


def _first_modes(shop: TimedShop) -> list[int]:
    """Return by operation the column of its first mode, in a table with one for each mode; and then their number."""
    return list(accumulate(map(len, shop.modes), initial=0))


def _name_of_each_mode(shop: TimedShop, cases: Scenarios) -> list[int | None]:
    """Return by mode which of the scenarios' names stands for it, if any."""
    first = _first_modes(shop)
    named: list[int | None] = [None] * first[-1]
    for index, name in enumerate(cases._names):
        for operation, mode in shop.modes_named(name, is_one_time=cases._kind == "durations"):
            other = named[first[operation] + mode]
            if other is not None:
                raise InputError(f"both {cases._names[other]} and {name} give a time for {shop.names[operation]}")
            named[first[operation] + mode] = index
    return named


def lengths_of(shop: TimedShop, cases: Scenarios) -> Integers:
    """Return the lengths in steps, by scenario and mode."""
    written = [mode.duration for modes in shop.written_modes or shop.modes for mode in modes]
    with place("the scenarios"):
        named = _name_of_each_mode(shop, cases)
    units = written if cases._kind == "factors" else [shop.scale] * len(written)
    greatest = [*cases._numerators.max(axis=0).tolist(), 0]
    columns = [-1 if index is None else index for index in named]
    longest = sum(max(time, greatest[index] * unit) for time, index, unit in zip(written, columns, units))
    if longest > _MOST_STEPS:
        raise InputError("the scenarios' times are too large or too finely divided; round them, or use a larger unit")
    numerators = np.pad(cases._numerators, ((0, 0), (0, 1)), constant_values=LEFT_OUT)[:, columns]
    lengths, remainders = np.divmod(np.maximum(0, numerators) * units, cases._denominator)
    lengths = np.where(numerators == LEFT_OUT, written, lengths)
    modes = [(operation, mode) for operation, own in enumerate(shop.modes) for mode in range(len(own))]
    runs = lengths - [shop.setup(*mode) for mode in modes]
    for row, column in np.argwhere(runs < 0)[:1].tolist():
        raise InputError(f"in scenario {row + 1}, {shop.names[modes[column][0]]} is shorter than its setup")
    if remainders.any() or (runs % [shop.parts_in(*mode) for mode in modes]).any():
        raise InputError("this scenario has finer times than those that the plan was judged for; give it to evaluate")
    return np.asarray(lengths)


def enveloped(shop: Shop, cases: Scenarios, *, from_nominal: bool) -> Shop:
    """Return the envelope. For reports it starts `from_nominal` durations, and then holds only what is longer."""
    lengths = lengths_of(shop, cases)
    least = iter(lengths.min(axis=0).tolist())
    most = iter(lengths.max(axis=0).tolist())

    def envelope(mode: ScaledMode) -> ScaledMode:
        shortest = next(least)
        duration = mode.duration if from_nominal else shortest
        return ScaledMode(mode.machine, duration, max(0, next(most) - duration))

    modes = tuple(tuple(map(envelope, own)) for own in shop.modes)
    return attrs.evolve(shop, modes=modes, written_modes=shop.modes)


def in_steps(shop: TimedShop, cases: Scenarios, lengths: Integers) -> list[NumberedScenario]:
    """Return the scenarios, given their `lengths_of`."""
    first = _first_modes(shop)
    spans = tuple(pairwise(first))
    is_longer = lengths > [mode.duration for modes in shop.modes for mode in modes]
    by_operation = np.logical_or.reduceat(is_longer, first[:-1], axis=1)
    return [
        NumberedScenario(np.flatnonzero(late).tolist(), row=row.tobytes(), spans=spans, number=number, cases=cases)
        for number, (row, late) in enumerate(zip(lengths, by_operation))
    ]


def scenario_named(shop: TimedShop, given: object) -> Scenario:
    """Return one scenario of the user's: the names of the late operations, or one row with numbers."""
    if isinstance(given, Longer):
        given = given.row
    if not isinstance(given, Scenarios):
        return Scenario.named(shop, given)
    if len(given) > 1:
        raise InputError(f"expected one scenario, such as cases[0], not {len(given)}")
    return in_steps(shop, given, lengths_of(shop, given))[0]


def names_of_late(shop: TimedShop, scenario: Scenario, modes: Sequence[int], late: Iterable[int]) -> tuple[str, ...]:
    """Return how an evaluation gives a scenario: by its `late` operations, which for numbers stand for their row."""
    if not isinstance(scenario, NumberedScenario):
        return shop.named(late)
    lengths = scenario.lengths(shop)
    times = shop.chosen(modes)
    longer = Longer(
        shop.named(step for step in sorted(scenario.late) if lengths[step][modes[step]] > times[step].duration)
    )
    longer.row = scenario.cases[scenario.number]
    return longer
