"""Hoist lines."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import attrs

from instances import limits, values
from instances.errors import InputError, place, quoted
from instances.values import Number, Time, spell


def _minimum(value: Number) -> Time:
    return values.length(value, "the minimum")


def _maximum(value: Number | None) -> Time | None:
    return None if value is None else values.length(value, "the maximum")


def _capacity(value: int) -> int:
    return values.whole(value, "the capacity", 1, limits.CAPACITY)


def _label(value: str | None) -> str | None:
    return None if value is None else values.name(value, "the tank's label")


@attrs.frozen
class Tank:
    """One step of a part's way: it soaks for at least `min` and at most `max`; `None` is no maximum.

    Attributes:
        capacity: how many parts the tank holds, as parallel baths at one position do.
        tank: a label. Steps with the same label use one tank.
    """

    min: Time = attrs.field(converter=_minimum)
    max: Time | None = attrs.field(default=None, converter=_maximum)
    capacity: int = attrs.field(default=1, converter=_capacity, kw_only=True)
    tank: str | None = attrs.field(default=None, converter=_label, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.max is not None and self.min > self.max:
            raise InputError(f"the minimum {spell(self.min)} is above the maximum {spell(self.max)}")


def _tank(value: object) -> Tank:
    if isinstance(value, tuple | list) and len(value) == 2:
        return Tank(*value)
    if not isinstance(value, Tank):
        raise InputError(f"a tank is (min, max), not {quoted(value)}")
    return value


def _load(value: Any) -> Tank | None:
    with place("load"):
        load = None if value is None else _tank(value)
        if load and (load.capacity > 1 or load.tank):
            raise InputError("the loading station has one place, and shares it with no tank")
    return load


def _tanks(value: Iterable[Any]) -> tuple[Tank, ...]:
    given = values.items(value, "the tanks")
    if not given:
        raise InputError("the line has no tanks")
    limits.at_most(len(given), limits.TANKS, "tanks")
    tanks = []
    for number, tank in enumerate(given, 1):
        with place(f"tank {number}"):
            tanks.append(_tank(tank))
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
        load: if parts are unloaded and loaded at one place, the window `(min, max)` for that: from the end of the
            last move to the next move 0.
        stations: the names of the N+2 stations.
        name: a label, which does not count for equality.
    """

    tanks: tuple[Tank, ...] = attrs.field(converter=_tanks)
    moves: tuple[Time, ...] = attrs.field(converter=_moves)
    travel: tuple[tuple[Time, ...], ...] = attrs.field(converter=_travel)
    load: Tank | None = attrs.field(default=None, converter=_load, kw_only=True)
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
        for steps in steps_by_tank(self):
            for earlier, later in pairwise(steps):
                self._check_sharing(earlier, later)

    def _check_sharing(self, earlier: int, later: int) -> None:
        first, second = self.tanks[earlier - 1], self.tanks[later - 1]
        both = f"{step_name(self, earlier)} and {step_name(self, later)} are both the tank {first.tank!r}"
        if later == earlier + 1:
            raise InputError(f"{both}, and follow each other directly; make them one step")
        if first.capacity != second.capacity:
            raise InputError(f"{both}, but give the capacities {first.capacity} and {second.capacity}")

    @classmethod
    def from_positions(
        cls,
        tanks: Iterable[Any],
        moves: Iterable[Number],
        positions: Iterable[Number],
        *,
        load: Any = None,
        stations: Iterable[str] = (),
        name: str = "",
    ) -> "HoistLine":
        """A line whose empty travel is the difference of the stations' positions.

        Args:
            tanks, moves, load, stations, name: as for `HoistLine`.
            positions: of the N+2 stations, measured in time. Loading and unloading may have the same.
        """
        windows = _tanks(tanks)
        spots = [values.exact(spot, f"position {i}") for i, spot in enumerate(values.items(positions, "positions"))]
        if len(spots) != len(windows) + 2:
            raise InputError(f"{len(windows)} tanks need {len(windows) + 2} positions, not {len(spots)}")
        travel = [[max(goal - origin, origin - goal) for goal in spots] for origin in spots]
        return cls(windows, moves, travel, load=load, stations=stations, name=name)

    def __repr__(self) -> str:
        return f"<HoistLine {self.name!r}: {len(self.tanks)} tanks>"


def windows_of(line: HoistLine) -> dict[int, Tank]:
    """By step. Step i is emptied by move i and filled by the move before it; so step 0 is the loading station."""
    return dict(enumerate(line.tanks, 1)) | ({0: line.load} if line.load else {})


def steps_by_tank(line: HoistLine) -> list[tuple[int, ...]]:
    """For each tank as it stands in the line, the steps that use it."""
    steps = defaultdict[str | int, list[int]](list)
    for step, tank in enumerate(line.tanks, 1):
        steps[tank.tank or step].append(step)
    return list(map(tuple, steps.values()))


def step_name(line: HoistLine, step: int) -> str:
    """For messages: its number, with its name if it has one."""
    number = f"tank {step}" if step else "the loading station"
    return number if line.stations[step] == (f"T{step}" if step else "load") else f"{number} ({line.stations[step]})"


def tank_name(line: HoistLine, step: int) -> str:
    """What the engineer calls the tank that this step uses."""
    return (line.tanks[step - 1].tank if step else None) or line.stations[step]


def features_of(line: HoistLine) -> list[str]:
    """What the line has beyond Che's problem."""
    used = {
        "parallel tanks": any(tank.capacity > 1 for tank in line.tanks),
        "tank labels": any(tank.tank for tank in line.tanks),
        "loading station": line.load,
    }
    return [feature for feature, present in used.items() if present]
