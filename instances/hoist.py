"""Hoist lines."""

from collections.abc import Iterable
from typing import Any

import attrs

from instances import limits, values
from instances.errors import InputError, place, quoted
from instances.values import Number, Time, spell


def _minimum(value: Number) -> Time:
    return values.length(value, "the minimum")


def _maximum(value: Number | None) -> Time | None:
    return None if value is None else values.length(value, "the maximum")


@attrs.frozen
class Tank:
    """A part soaks for at least `min` and at most `max`; `None` is no maximum."""

    min: Time = attrs.field(converter=_minimum)
    max: Time | None = attrs.field(default=None, converter=_maximum)

    def __attrs_post_init__(self) -> None:
        if self.max is not None and self.min > self.max:
            raise InputError(f"the minimum {spell(self.min)} is above the maximum {spell(self.max)}")


def _tanks(value: Iterable[Any]) -> tuple[Tank, ...]:
    given = values.items(value, "the tanks")
    if not given:
        raise InputError("the line has no tanks")
    limits.at_most(len(given), limits.TANKS, "tanks")
    tanks = []
    for number, tank in enumerate(given, 1):
        with place(f"tank {number}"):
            if not isinstance(tank, Tank) and not (isinstance(tank, tuple | list) and len(tank) == 2):
                raise InputError(f"a tank is (min, max), not {quoted(tank)}")
            tanks.append(tank if isinstance(tank, Tank) else Tank(*tank))
    return tuple(tanks)


def move_time(value: object, what: str) -> Time:
    """The time of a loaded move. It is never zero, so that the starts of a schedule give its order."""
    time = values.length(value, what)
    if time == 0:
        raise InputError(f"{what} is zero, but a loaded move takes time")
    return time


def _moves(value: Iterable[Number]) -> tuple[Time, ...]:
    return tuple(move_time(time, f"the time of move {move}") for move, time in enumerate(values.items(value, "moves")))


def _travel(value: Iterable[Iterable[Number]]) -> tuple[tuple[Time, ...], ...]:
    return tuple(
        tuple(
            values.length(time, f"the travel from station {origin} to {goal}")
            for goal, time in enumerate(values.items(row, f"row {origin} of travel"))
        )
        for origin, row in enumerate(values.items(value, "travel"))
    )


def _stations(value: Iterable[str]) -> tuple[str, ...]:
    return tuple(values.name(name, "a station's name") for name in values.items(value, "the stations"))


def default_stations(tanks: int) -> tuple[str, ...]:
    """The names that stations have where none are given."""
    return ("load", *(f"T{number}" for number in range(1, tanks + 1)), "unload")


@attrs.frozen(repr=False)
class HoistLine:
    """N tanks served by one hoist. Station 0 is loading, 1 to N are the tanks, and N+1 is unloading.

    Attributes:
        tanks: `Tank`s or `(min, max)` tuples, in the order that a part visits them.
        moves: move i carries a part from station i to i+1 in `moves[i]`.
        travel: the empty hoist drives from station i to j in `travel[i][j]`.
        stations: the names of the N+2 stations.
        name: a label, which does not count for equality.
    """

    tanks: tuple[Tank, ...] = attrs.field(converter=_tanks)
    moves: tuple[Time, ...] = attrs.field(converter=_moves)
    travel: tuple[tuple[Time, ...], ...] = attrs.field(converter=_travel)
    stations: tuple[str, ...] = attrs.field(default=(), converter=_stations, kw_only=True)
    name: str = attrs.field(default="", converter=values.optional_name, kw_only=True, eq=False)

    def __attrs_post_init__(self) -> None:
        tanks = len(self.tanks)
        if not self.stations:
            object.__setattr__(self, "stations", default_stations(tanks))
        if len(self.moves) != tanks + 1:
            raise InputError(f"{tanks} tanks need {tanks + 1} move times, not {len(self.moves)}")
        if len(self.stations) != tanks + 2:
            raise InputError(f"{tanks} tanks need {tanks + 2} station names, not {len(self.stations)}")
        if len(self.travel) != tanks + 2:
            raise InputError(f"{tanks} tanks need {tanks + 2} rows of travel, not {len(self.travel)}")
        for origin, row in enumerate(self.travel):
            if len(row) != tanks + 2:
                raise InputError(f"row {origin} of travel has {len(row)} times; {tanks} tanks need {tanks + 2}")

    @classmethod
    def from_positions(
        cls,
        tanks: Iterable[Any],
        moves: Iterable[Number],
        positions: Iterable[Number],
        *,
        stations: Iterable[str] = (),
        name: str = "",
    ) -> "HoistLine":
        """A line whose empty travel is the difference of the stations' positions.

        Args:
            tanks, moves, stations, name: as for `HoistLine`.
            positions: of the N+2 stations, measured in time. Loading and unloading may have the same.
        """
        windows = _tanks(tanks)
        spots = [values.exact(spot, f"position {i}") for i, spot in enumerate(values.items(positions, "positions"))]
        if len(spots) != len(windows) + 2:
            raise InputError(f"{len(windows)} tanks need {len(windows) + 2} positions, not {len(spots)}")
        travel = [[max(goal - origin, origin - goal) for goal in spots] for origin in spots]
        return cls(windows, moves, travel, stations=stations, name=name)

    def __repr__(self) -> str:
        return f"<HoistLine {self.name!r}: {len(self.tanks)} tanks>"
