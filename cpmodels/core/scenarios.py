"""Scenarios with numbers, as users give them, and the criterion CVaR."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np

from cpmodels.runtime.arrays import Integers
from instances import limits, values
from instances.errors import InputError, listed, place, quoted
from instances.formats.files import FilePath
from instances.formats.json_text import record
from instances.problem import Problem
from instances.values import Number, Time, simplest, spell

if TYPE_CHECKING:
    import pandas as pd

    from cpmodels.delays.distributions import Delays

Rows: TypeAlias = "Iterable[Mapping[str, Number]] | pd.DataFrame"

LEFT_OUT = -1  # in a table of numerators
CVAR = "cvar:"
_FINEST = 10**6  # parts of 1
_MOST_CELLS = 10**8


class CVaR(str):
    """The criterion that is the weighted mean of the worst 1 - `level` of the scenarios' weight.

    It is the string that names it too, as on the command line.

    >>> CVaR(0.9), CVaR("90%") == "cvar:0.9"
    (CVaR(0.9), True)
    """

    __slots__ = ()

    def __new__(cls, level: Number) -> "CVaR":
        text = level.removeprefix(CVAR) if isinstance(level, str) else level
        if isinstance(text, str) and text.strip().endswith("%"):
            exact = values.percentage(text, "the level")
        else:
            exact = values.exact(text, "the level")
        if not 0 <= exact < 1:
            raise InputError(f"the level of a CVaR is at least 0 and below 1, such as 0.9, not {quoted(text)}")
        return super().__new__(cls, f"{CVAR}{spell(exact)}")

    @property
    def level(self) -> Time:
        """The share of the weight, from the best scenario on, that does not count."""
        return values.exact(self.removeprefix(CVAR), "the level")

    def __repr__(self) -> str:
        return f"CVaR({spell(self.level)})"


def _cells_of(given: object, what: str) -> tuple[list[object], list[list[object]]]:
    """Return the names and the rows of a DataFrame or a list of dicts. What a row leaves out is `None`."""
    if hasattr(given, "columns") and hasattr(given, "notna"):
        frame = cast("pd.DataFrame", given)
        return list(frame.columns), frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    if isinstance(given, Mapping):
        raise InputError(f"{what} is a list with a dict for each scenario; put this one in a list")
    rows = values.items(given, what)
    names: dict[object, None] = {}
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            raise InputError(f"scenario {number} must be a dict of {what} by name, not {quoted(row)}")
        names |= dict.fromkeys(row)
    limits.at_most(len(rows) * len(names), _MOST_CELLS, "numbers")
    return list(names), [list(map(row.get, names)) for row in rows]


def _in_whole_numbers(names: Sequence[str], rows: Sequence[Sequence[object]], what: str) -> tuple[Integers, int]:
    """Return the numerators of the cells, and their common denominator."""
    exact: dict[object, Time] = {}
    for number, row in enumerate(rows, 1):
        for name, cell in zip(names, row):
            if cell is None or (type(cell) is not bool and isinstance(cell, Hashable) and cell in exact):
                continue
            with place(f"scenario {number}"):
                exact[cell] = values.length(cell, f"the {what} of {name}")
                if exact[cell].denominator > _FINEST:
                    raise InputError(f"the {what} {cell} of {name} is too fine; round the numbers, as to 2 decimals")
    denominator = values.common_scale(exact.values())
    if denominator > _FINEST or denominator * max(exact.values(), default=0) > limits.TIME * _FINEST:
        raise InputError(f"the {what}s have no common step of at least 1/{_FINEST:,}; round them")
    whole: dict[object, int] = {cell: int(time * denominator) for cell, time in exact.items()} | {None: LEFT_OUT}
    numerators = np.array([list(map(whole.__getitem__, row)) for row in rows], np.int64)
    return numerators.reshape(len(rows), len(names)), denominator


def _weights(given: Iterable[Number] | None, count: int) -> tuple[Time, ...]:
    if given is None:
        return (1,) * count
    weights = tuple(values.length(weight, "a weight") for weight in values.items(given, "the weights"))
    if len(weights) != count:
        raise InputError(f"there are {count} scenarios, but {len(weights)} weights")
    if 0 in weights:
        raise InputError(f"scenario {weights.index(0) + 1} has the weight 0; leave it out")
    return weights


class Scenarios:
    """Scenarios with numbers, for `scenarios=` of a job shop or a model. Whatever a row leaves out is nominal.

    A name is that of an operation or a task. "J1.1 on M1" is one mode of an operation, and an alternative stands for
    each of its tasks. `cases[3]` is one scenario by itself, and `cases[:10]` are the first ten.

    >>> Scenarios(durations=[{"dig": 5, "pour": 2.5}, {"dig": 3}], weights=[3, 1])
    <Scenarios: 2, with durations of dig, pour>

    Args:
        durations: for each scenario a dict of durations by name; or a DataFrame with a row for each. An operation
            that has a choice is refused. A setup stays as it is, and the run takes the difference.
        factors: the same, but each multiplies the duration of whichever mode is chosen.
        weights: how much each scenario counts in a mean or a `CVaR`. By default all count alike.
    """

    def __init__(
        self, *, durations: "Rows | None" = None, factors: "Rows | None" = None, weights: Iterable[Number] | None = None
    ) -> None:
        if (durations is None) == (factors is None):
            raise InputError("Scenarios takes either durations= or factors=")
        self._kind = "factors" if durations is None else "durations"
        names, rows = _cells_of(factors if durations is None else durations, self._kind)
        if not rows:
            raise InputError("there are no scenarios; [{}] is the nominal one alone")
        for name in names:
            if hasattr(name, "present"):
                raise InputError(f"scenarios call a task by its name; give {getattr(name, 'name', name)!r}")
        self._names = values.names(names, "the scenarios")
        self._numerators, self._denominator = _in_whole_numbers(self._names, rows, self._kind.removesuffix("s"))
        self._weights = _weights(weights, len(rows))

    @classmethod
    def _of(cls, kind: str, names: Sequence[str], numerators: Integers, denominator: int) -> "Scenarios":
        cases = cls.__new__(cls)
        cases._kind = kind
        cases._names = tuple(names)
        cases._numerators = numerators
        cases._denominator = denominator
        cases._weights = (1,) * len(numerators)
        return cases

    @classmethod
    def sample(
        cls, problem: Problem, delays: "Delays | FilePath | None" = None, *, count: int = 50, seed: int = 0
    ) -> "Scenarios":
        """Draw `count` scenarios of a job shop or a model, which is the `problem`, from the `seed`.

        The `delays` are as for `solve`. Each factor, or each share of a deviation, is rounded to two decimals.
        """
        from cpmodels.delays.drawing import draw_table

        return cls._of(*draw_table(problem, delays, count, seed))

    @property
    def weights(self) -> tuple[Time, ...]:
        """Each scenario's weight."""
        return self._weights

    @property
    def durations(self) -> list[dict[str, Time]] | None:
        """Each scenario's durations by name, unless it has factors."""
        return self._rows() if self._kind == "durations" else None

    @property
    def factors(self) -> list[dict[str, Time]] | None:
        """Each scenario's factors by name, unless it has durations."""
        return self._rows() if self._kind == "factors" else None

    def _rows(self) -> list[dict[str, Time]]:
        exact = {cell: simplest(Fraction(cell, self._denominator)) for cell in np.unique(self._numerators).tolist()}
        return [
            {name: exact[cell] for name, cell in zip(self._names, row) if cell != LEFT_OUT}
            for row in self._numerators.tolist()
        ]

    def __len__(self) -> int:
        return len(self._weights)

    def __getitem__(self, index: int | slice) -> "Scenarios":
        if not isinstance(index, slice):
            index = range(len(self))[index]
            index = slice(index, index + 1)
        some = self._of(self._kind, self._names, self._numerators[index], self._denominator)
        some._weights = self._weights[index]
        if not some._weights:
            raise InputError("there are no scenarios in that range")
        return some

    def __iter__(self) -> Iterator["Scenarios"]:
        return (self[index] for index in range(len(self)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenarios) and to_document(self) == to_document(other)

    def __hash__(self) -> int:
        return hash((self._kind, self._weights))

    def __repr__(self) -> str:
        return f"<Scenarios: {len(self):,}, with {self._kind} of {listed(self._names, 4) or 'nothing'}>"


class Longer(tuple[str, ...]):
    """The operations that take longer than planned in a scenario with numbers. It stands for that `row` too."""

    row: Scenarios


def whole_weights(weights: Sequence[Time]) -> list[int]:
    """Return the least whole numbers in the proportions of these."""
    scale = values.common_scale(weights)
    whole = [int(weight * scale) for weight in weights]
    divisor = math.gcd(*whole)
    return [weight // divisor for weight in whole]


def joined(parts: Sequence[Scenarios]) -> Scenarios:
    """Return all these scenarios as one set, in which they count alike."""
    if len({part._kind for part in parts}) > 1:
        raise InputError("the scenarios must all have durations, or all have factors")
    return from_document({parts[0]._kind: [row for part in parts for row in part._rows()]})


def to_document(cases: Scenarios) -> dict[str, object]:
    return {cases._kind: cases._rows(), "weights": list(cases.weights)}


def from_document(document: object) -> Scenarios:
    return Scenarios(**record(document, (), ["durations", "factors", "weights"]))
