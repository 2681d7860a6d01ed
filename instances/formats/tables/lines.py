"""Hoist lines as tables: one row a station."""

from collections.abc import Sequence

from instances import limits
from instances.errors import InputError, place
from instances.formats.tables.cells import CellReader
from instances.formats.tables.table import Entry, has, place_of
from instances.hoist import HoistLine, Tank, move_time
from instances.values import Time

NEEDED = ("station", "min", "max", "move", "position")


def hoist_line(entries: list[Entry], reader: CellReader) -> HoistLine:
    if len(entries) < 3:
        raise InputError("a hoist line needs a row for loading, one for each tank, and one for unloading")
    limits.at_most(len(entries) - 2, limits.TANKS, "tanks")
    stations, tanks, moves, positions, length = [], [], [], [], reader.times.length
    for entry in entries:
        with place(place_of(entry)):
            stations.append(reader.text(entry["station"]))
        with place(f"{place_of(entry)}, station {stations[-1]}"):
            positions.append(reader.times.moment(entry["position"]))
            if entry is not entries[0] and entry is not entries[-1]:
                tanks.append(Tank(length(entry["min"]), length(entry["max"]) if has(entry, "max") else None))
            elif any(has(entry, role) and length(entry[role]) for role in ("min", "max")):
                raise InputError("the first row is loading and the last unloading, which have no window")
            if entry is not entries[-1]:
                moves.append(move_time(length(entry["move"]), "the move"))
            elif has(entry, "move") and length(entry["move"]):
                raise InputError("the last row is unloading, which has no move")
    return HoistLine.from_positions(tanks, moves, positions, stations=stations)


def _positions(line: HoistLine) -> list[Time]:
    """Positions that give the line's travel. The station farthest from loading is at one end of the track."""
    from_end = line.travel[line.travel[0].index(max(line.travel[0]))]
    positions = [from_end[0] - distance for distance in from_end]
    if any(abs(a - b) != time for a, row in zip(positions, line.travel) for b, time in zip(positions, row)):
        raise InputError("a table holds positions, and no positions give this line's travel times; write .json")
    return positions


def to_rows(line: HoistLine) -> list[Sequence[object]]:
    windows = [(None, None), *((tank.min, tank.max) for tank in line.tanks), (None, None)]
    stations = zip(line.stations, windows, [*line.moves, None], _positions(line))
    return [NEEDED, *((name, *window, move, position) for name, window, move, position in stations)]
