"""Hoist lines as tables: one row a station."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import attrs

from instances import limits, values
from instances.errors import InputError, place
from instances.formats.tables import travel
from instances.formats.tables.meaning.entries import Entry
from instances.formats.tables.meaning.headings import heading
from instances.formats.tables.typed.cells import CellReader
from instances.formats.tables.writing.grid_files import Page
from instances.hoist import HoistLine, Tank, move_time
from instances.values import Time


def _capacity(entry: Entry, reader: CellReader) -> int:
    if not entry.given("capacity"):
        return 1
    return values.whole(reader.number(entry["capacity"]), entry["capacity"].what, 1, limits.CAPACITY)


def _most(entry: Entry, reader: CellReader) -> Time | None:
    return reader.times.length(entry["max"]) if entry.given("max") else None


def _tank(entry: Entry, reader: CellReader) -> Tank:
    most = _most(entry, reader)
    label = reader.name(entry["tank"], "tank") if entry.given("tank") else None
    least = reader.times.length(entry["min"])
    return Tank(least, most, capacity=_capacity(entry, reader), tank=label)


def _window_at_an_end(entry: Entry, reader: CellReader) -> Tank | None:
    """Return the window of loading or unloading. Zeros mean that there is none, unless a column says otherwise."""
    most = _most(entry, reader)
    least = reader.times.length(entry["min"]) if entry.given("min") else 0
    has_window = reader.flag(entry["loading_window"]) if entry.filled("loading_window") else None
    if not (least or most or has_window):
        return None
    if has_window is False:
        raise InputError("it has a window, but the column 'loading window' says no")
    if _capacity(entry, reader) > 1:
        raise InputError("a loading station with a window has one place, so its capacity is 1")
    return Tank(least, most)


class _Place(NamedTuple):
    """A station's name in lower case, and the travel times from it, which tell where it stands."""

    name: str
    travel: tuple[Time, ...]


def _with_named_tanks(line: HoistLine) -> HoistLine:
    """Return the line with one tank for the steps that have one name and stand at one place."""
    names = line.stations[1:-1]
    places = [_Place(name.casefold(), line.travel[step]) for step, name in enumerate(names, 1)]
    visits = Counter(places)
    namesakes = Counter[str]()
    labels: dict[_Place, str] = {}
    for where, name in zip(places, names):
        if visits[where] > 1 and where not in labels:
            namesakes[where.name] += 1
            number = namesakes[where.name]
            labels[where] = name if number == 1 else f"{name} ({number})"
    tanks = [attrs.evolve(tank, tank=labels.get(where)) for tank, where in zip(line.tanks, places)]
    return attrs.evolve(line, tanks=tanks)


def _tell_doubts(line: HoistLine, entries: list[Entry], reader: CellReader) -> None:
    if line.load and line.travel[-1][0]:
        doubt = "its window makes loading and unloading one station with one place, although they stand apart"
        reader.notes.doubt("load", f"{entries[0].place}: {doubt}")
    for (step, tank), (later_step, later_tank) in combinations(enumerate(line.tanks, 1), 2):
        share_a_label = tank.tank and tank.tank == later_tank.tank
        share_a_name = line.stations[step].casefold() == line.stations[later_step].casefold()
        stand_together = not line.travel[step][later_step]
        if share_a_label and not stand_together:
            doubt = f"are read as one tank, {tank.tank!r}, although they stand apart"
        elif stand_together and share_a_name and not share_a_label:
            doubt = "have one name and one place, but are read as two tanks; a label in a column 'tank' makes them one"
        else:
            continue
        reader.notes.doubt(doubt, f"{entries[step].place} and {entries[later_step].place} {doubt}")


def _load(entries: list[Entry], windows: list[Tank | None], reader: CellReader) -> Tank | None:
    """Return the window of loading, if it has one, after a check of both ends of the line."""
    labels = {tank.tank for tank in windows if tank and tank.tank}
    for entry in (entries[0], entries[-1]):
        if entry.given("tank") and reader.text(entry["tank"]) in labels:
            raise InputError(f"{entry.place}: loading and unloading cannot share a tank with a step")
    if windows[-1]:
        raise InputError(
            f"{entries[-1].place}: the last row is unloading, which has no window of its own; if parts are "
            "unloaded and loaded at one place, give the time for both in the first row"
        )
    return windows[0]


def hoist_line(entries: list[Entry], matrix: travel.Matrix | None, reader: CellReader) -> HoistLine:
    """Return the line that the rows describe. Its travel times come from the matrix, or else from the positions."""
    if len(entries) < 3:
        raise InputError("a hoist line needs a row for loading, one for each tank, and one for unloading")
    limits.at_most(len(entries) - 2, limits.TANKS, "tanks")
    stations = []
    positions = []
    windows: list[Tank | None] = []
    moves = []
    for entry in entries:
        with place(entry.place):
            station = reader.text(entry["station"])
        stations.append(station)
        with place(f"{entry.place}, station {station}"):
            if not matrix:
                positions.append(reader.times.moment(entry["position"]))
            if entry is entries[0] or entry is entries[-1]:
                windows.append(_window_at_an_end(entry, reader))
            else:
                windows.append(_tank(entry, reader))
            if entry is not entries[-1]:
                moves.append(move_time(reader.times.length(entry["move"]), "the move"))
            elif entry.given("move") and reader.times.length(entry["move"]):
                raise InputError("the last row is unloading, which has no move")
    tanks = windows[1:-1]
    load = _load(entries, windows, reader)
    if matrix:
        times = matrix.times(stations, [tank.tank if tank else None for tank in windows], reader)
        line = HoistLine(tanks, moves, times, load=load, stations=stations)
    else:
        line = HoistLine.from_positions(tanks, moves, positions, load=load, stations=stations)
    stations_are_called_tanks = heading(entries[0]["station"].column.header).bare == "tank"
    if stations_are_called_tanks and "tank" not in entries[0]:
        line = _with_named_tanks(line)
    _tell_doubts(line, entries, reader)
    return line


def _positions(line: HoistLine) -> list[Time] | None:
    """Return positions that give the line's travel times, if any do."""
    farthest = line.travel[0].index(max(line.travel[0]))  # the station farthest from loading is at one end
    from_end = line.travel[farthest]
    positions = [from_end[0] - distance for distance in from_end]
    for origin, times in zip(positions, line.travel):
        if any(abs(origin - target) != time for target, time in zip(positions, times)):
            return None
    return positions


def to_pages(line: HoistLine) -> dict[str, Page]:
    """Return a page of the stations, and one of the travel times unless positions give them."""
    windows = [line.load, *line.tanks, None]
    positions = _positions(line)
    columns: dict[str, Sequence[object]] = {
        "station": line.stations,
        "min": [tank and tank.min for tank in windows],
        "max": [tank and tank.max for tank in windows],
        "move": [*line.moves, None],
    }
    if positions:
        columns["position"] = positions
    if any(tank.capacity > 1 for tank in line.tanks):
        columns["capacity"] = [tank and tank.capacity for tank in windows]
    if any(tank.tank for tank in line.tanks):
        columns["tank"] = [tank and tank.tank for tank in windows]
    if line.load and not (line.load.min or line.load.max):
        columns["loading window"] = ["yes", *[None] * len(line.moves)]
    pages = {"Line": Page([list(columns), *zip(*columns.values())])}
    if not positions:
        pages["Travel"] = travel.to_page(line)
    return pages
