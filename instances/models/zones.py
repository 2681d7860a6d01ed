"""The zones of a line's hoists: which moves each makes, and where two of them meet."""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

from instances import values
from instances.errors import InputError, listed
from instances.hoist import HoistLine
from instances.values import Time, repeated

Zone = tuple[int, ...]


def checked_zones(given: object, moves: int) -> tuple[Zone, ...]:
    """Return the zones, in which each of so many moves stands exactly once."""
    zones = []
    for hoist, zone in enumerate(values.items(given, "the zones"), 1):
        numbers = values.items(zone, f"the zone of hoist {hoist}")
        if not numbers:
            raise InputError(f"the zone of hoist {hoist} has no moves")
        zones.append(tuple(sorted(values.whole(move, f"a move of hoist {hoist}", 0, moves - 1) for move in numbers)))
    taken = [move for zone in zones for move in zone]
    if repeated(taken):
        raise InputError(f"the zones have move {listed(repeated(taken))} twice")
    if len(taken) < moves:
        missing = [move for move in range(moves) if move not in taken]
        raise InputError(f"the zones leave out move {listed(missing)}; the moves are 0 to {moves - 1}")
    return tuple(zones)


class _Reach(NamedTuple):
    """The stretch of the track that a `hoist` travels, by the positions of its ends."""

    nearest: Time
    furthest: Time
    hoist: int


def _positions(line: HoistLine) -> list[Time]:
    """Return how far each station is from one end of the track. The ends are the two that lie furthest apart."""
    stations = range(len(line.stations))
    end, _ = max(product(stations, stations), key=lambda pair: line.travel[pair[0]][pair[1]])
    return [0 if station == end else line.travel[end][station] for station in stations]


def handovers(line: HoistLine, zones: Sequence[Zone]) -> list[int]:
    """Return the stations at which one hoist leaves a part for the next. Refuse hoists that meet anywhere else."""
    positions = _positions(line)
    stops = [[station for move in zone for station in (move, move + 1)] for zone in zones]
    reaches = []
    for hoist, own in enumerate(stops):
        places = [positions[station] for station in own]
        reaches.append(_Reach(min(places), max(places), hoist))
    stations = []
    for left, right in pairwise(sorted(reaches)):
        both = f"hoists {min(left.hoist, right.hoist) + 1} and {max(left.hoist, right.hoist) + 1}"
        shared = [
            station
            for station in (*stops[left.hoist], *stops[right.hoist])
            if right.nearest <= positions[station] <= left.furthest
        ]
        names = listed(dict.fromkeys(line.stations[station] for station in shared))
        if right.nearest < left.furthest:
            raise InputError(f"with these zones {both} would pass each other, since both travel by {names}")
        if len(shared) > 2:
            raise InputError(
                f"with these zones {both} would meet at the position of {names} for more than one handover, "
                "and could pass each other there"
            )
        stations += shared[:1]
    return stations
