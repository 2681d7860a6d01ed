"""A plan's shifts, held in linear size: a large shop has millions of pairs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise, permutations
from typing import NamedTuple, TypeAlias

# A machine's operations in the order of one period, each with its offset: the periods that it runs behind.
Cycle: TypeAlias = tuple[tuple[str, int], ...]
Pair: TypeAlias = tuple[str, str]

_MOST_SHOWN = 200


class _Place(NamedTuple):
    machine: int
    rank: int
    offset: int


def _normal_form(cycle: Cycle) -> Cycle:
    """Return the cycle as it is written from its least name, which gets the offset 0."""
    first = cycle.index(min(cycle))
    _, first_offset = cycle[first]
    # What is moved to the end belongs to the period before.
    moved = [(name, offset - 1) for name, offset in cycle[:first]]
    return tuple((name, offset - first_offset) for name, offset in [*cycle[first:], *moved])


class Cycles(Mapping[Pair, int]):
    """The shifts of all pairs of operations on one machine, worked out from each machine's `Cycle`."""

    def __init__(self, cycles: Iterable[Iterable[tuple[str, int]]]) -> None:
        self.cycles = [cycle for cycle in map(tuple, cycles) if len(cycle) > 1]
        self._places: dict[str, _Place] = {}
        for machine, cycle in enumerate(self.cycles):
            for rank, (name, offset) in enumerate(cycle):
                self._places[name] = _Place(machine, rank, offset)

    @classmethod
    def equal_to(cls, shifts: Mapping[Pair, int]) -> "Cycles | None":
        """Return these shifts as cycles, or `None` if some are missing or a machine's deadlock."""
        # The first operation that is met on a machine leads its cycle, and gives the others their offsets.
        leader_of: dict[str, str] = {}
        offsets_by_leader: dict[str, dict[str, int]] = defaultdict(dict)
        for (tail, head), shift in shifts.items():
            if leader_of.setdefault(tail, tail) != tail:
                continue
            if leader_of.setdefault(head, tail) == tail:
                offsets_by_leader[tail].update({tail: 0, head: -shift})

        ranks: dict[str, int] = defaultdict(int)
        for (tail, head), shift in shifts.items():
            offsets = offsets_by_leader[leader_of[tail]]
            ranks[tail] += shift - offsets.get(tail, 0) + offsets.get(head, 0)  # 1 if the head comes first, or else 0

        cycles = []
        for offsets in offsets_by_leader.values():
            cycles.append([(name, offsets[name]) for name in sorted(offsets, key=ranks.__getitem__)])
        found = cls(cycles)
        return found if found == shifts else None

    def neighbours(self) -> Iterator[Pair]:
        """Yield the pairs whose shifts imply all others."""
        for cycle in self.cycles:
            names = [name for name, _ in cycle]
            yield from pairwise([*names, names[0]])

    def __getitem__(self, pair: Pair) -> int:
        tail, head = (self._places[name] for name in pair)
        if tail.machine != head.machine or tail.rank == head.rank:
            raise KeyError(pair)
        apart = tail.offset - head.offset
        return apart if tail.rank < head.rank else apart + 1

    def __iter__(self) -> Iterator[Pair]:
        for cycle in self.cycles:
            yield from permutations([name for name, _ in cycle], 2)

    def __len__(self) -> int:
        return sum(len(cycle) * (len(cycle) - 1) for cycle in self.cycles)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Cycles):
            return set(map(_normal_form, self.cycles)) == set(map(_normal_form, other.cycles))
        if not isinstance(other, Mapping):
            return NotImplemented
        return len(self) == len(other) and all(other.get(pair) == shift for pair, shift in self.items())

    def __repr__(self) -> str:
        if len(self) > _MOST_SHOWN:
            return f"<{len(self):,} shifts>"
        return repr(dict(self))
