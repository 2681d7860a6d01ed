"""Hoist lines as tables: one row a station."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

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


def _tank(entry: Entry, reader: CellReader, *, at_an_end: bool) -> Tank | None:
    """Loading and unloading need no window, and there zeros mean none unless a column says otherwise."""
    length = reader.times.length
    most = length(entry["max"]) if entry.given("max") else None
    if not at_an_end:
        label = reader.name(entry["tank"], "tank") if entry.given("tank") else None
        return Tank(length(entry["min"]), most, capacity=_capacity(entry, reader), tank=label)
    least = length(entry["min"]) if entry.given("min") else 0
    said = reader.flag(entry["loading_window"]) if entry.filled("loading_window") else None
    if not (least or most or said):
        return None
    if said is False:
        raise InputError("it has a window, but the column 'loading window' says no")
    if _capacity(entry, reader) > 1:
        raise InputError("a loading station with a window has one place, so its capacity is 1")
    return Tank(least, most)


def _with_named_tanks(line: HoistLine) -> HoistLine:
    """Where the column of stations is itself called "tank", one name at one place is one tank."""
    places = [(name.casefold(), line.travel[step]) for step, name in enumerate(line.stations)][1:-1]
    visits, namesakes, names = Counter(places), Counter[str](), {}
    for spot, name in zip(places, line.stations[1:]):
        if visits[spot] > 1 and spot not in names:
            namesakes[spot[0]] += 1
            names[spot] = name if namesakes[spot[0]] == 1 else f"{name} ({namesakes[spot[0]]})"
    labels = map(names.get, places)
    return attrs.evolve(line, tanks=[attrs.evolve(tank, tank=label) for tank, label in zip(line.tanks, labels)])


def _tell_doubts(line: HoistLine, entries: list[Entry], reader: CellReader) -> None:
    if line.load and line.travel[-1][0]:
        doubt = "its window makes loading and unloading one station with one place, although they stand apart"
        reader.notes.doubt("load", f"{entries[0].place}: {doubt}")
    for (a, first), (b, second) in combinations(enumerate(line.tanks, 1), 2):
        shared, together = first.tank and first.tank == second.tank, not line.travel[a][b]
        if shared and not together:
            doubt = f"are read as one tank, {first.tank!r}, although they stand apart"
        elif together and not shared and line.stations[a].casefold() == line.stations[b].casefold():
            doubt = "have one name and one place, but are read as two tanks; a label in a column 'tank' makes them one"
        else:
            continue
        reader.notes.doubt(doubt, f"{entries[a].place} and {entries[b].place} {doubt}")


def _load(entries: list[Entry], windows: list[Tank | None], reader: CellReader) -> Tank | None:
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
    if len(entries) < 3:
        raise InputError("a hoist line needs a row for loading, one for each tank, and one for unloading")
    limits.at_most(len(entries) - 2, limits.TANKS, "tanks")
    stations, windows, moves, positions, length = [], [], [], [], reader.times.length
    for entry in entries:
        with place(entry.place):
            stations.append(reader.text(entry["station"]))
        with place(f"{entry.place}, station {stations[-1]}"):
            positions += [] if matrix else [reader.times.moment(entry["position"])]
            windows.append(_tank(entry, reader, at_an_end=entry is entries[0] or entry is entries[-1]))
            if entry is not entries[-1]:
                moves.append(move_time(length(entry["move"]), "the move"))
            elif entry.given("move") and length(entry["move"]):
                raise InputError("the last row is unloading, which has no move")
    tanks, load = windows[1:-1], _load(entries, windows, reader)
    if matrix:
        times = matrix.times(stations, [tank.tank if tank else None for tank in windows], reader)
        line = HoistLine(tanks, moves, times, load=load, stations=stations)
    else:
        line = HoistLine.from_positions(tanks, moves, positions, load=load, stations=stations)
    if heading(entries[0]["station"].column.header).bare == "tank" and "tank" not in entries[0]:
        line = _with_named_tanks(line)
    _tell_doubts(line, entries, reader)
    return line


def _positions(line: HoistLine) -> list[Time] | None:
    """Positions that give the line's travel, if any do. The station farthest from loading is at one end."""
    from_end = line.travel[line.travel[0].index(max(line.travel[0]))]
    positions = [from_end[0] - distance for distance in from_end]
    fits = all(abs(a - b) == time for a, row in zip(positions, line.travel) for b, time in zip(positions, row))
    return positions if fits else None


def to_pages(line: HoistLine) -> dict[str, Page]:
    """The stations; and the travel times, unless positions give them."""
    windows, positions = [line.load, *line.tanks, None], _positions(line)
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
    stations = Page([list(columns), *zip(*columns.values())])
    return {"Line": stations} | ({} if positions else {"Travel": travel.to_page(line)})
