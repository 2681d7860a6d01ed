"""A plan's shifts, held in linear size: a large shop has millions of pairs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise, permutations
from typing import TypeAlias

Cycle: TypeAlias = tuple[tuple[str, int], ...]
Pair: TypeAlias = tuple[str, str]

_MOST_SHOWN = 200


def _from_its_least_name(cycle: Cycle) -> Cycle:
    """One of the many ways to write a cycle. What is moved to the end belongs to the period before."""
    first = cycle.index(min(cycle))
    turned = [*cycle[first:], *((name, offset - 1) for name, offset in cycle[:first])]
    return tuple((name, offset - cycle[first][1]) for name, offset in turned)


class Cycles(Mapping[Pair, int]):
    """For each machine, its operations in the order of one period, each with the periods that it runs behind."""

    def __init__(self, cycles: Iterable[Iterable[tuple[str, int]]]) -> None:
        self.cycles = [cycle for cycle in map(tuple, cycles) if len(cycle) > 1]
        self._places = {
            name: (machine, rank, offset)
            for machine, cycle in enumerate(self.cycles)
            for rank, (name, offset) in enumerate(cycle)
        }

    @classmethod
    def equal_to(cls, shifts: Mapping[Pair, int]) -> "Cycles | None":
        """None unless the shifts are complete, and free of deadlocks on each machine."""
        offsets, ranks = defaultdict[str, dict[str, int]](dict), defaultdict[str, int](int)
        leader: dict[str, str] = {}
        for (a, b), shift in shifts.items():
            if leader.setdefault(a, a) == a and leader.setdefault(b, a) == a:
                offsets[a] |= {a: 0, b: -shift}
        for (a, b), shift in shifts.items():
            own = offsets[leader[a]]
            ranks[a] += shift - own.get(a, 0) + own.get(b, 0)  # 1 if b comes first
        found = cls(sorted(own.items(), key=lambda item: ranks[item[0]]) for own in offsets.values())
        return found if found == shifts else None

    def neighbours(self) -> Iterator[Pair]:
        """The pairs whose shifts imply all others."""
        return ((a, b) for cycle in self.cycles for (a, _), (b, _) in pairwise([*cycle, cycle[0]]))

    def __getitem__(self, pair: Pair) -> int:
        (machine, rank, offset), (other_machine, other_rank, other_offset) = (self._places[name] for name in pair)
        if machine != other_machine or rank == other_rank:
            raise KeyError(pair)
        return offset - other_offset + (rank > other_rank)

    def __iter__(self) -> Iterator[Pair]:
        return ((a, b) for cycle in self.cycles for (a, _), (b, _) in permutations(cycle, 2))

    def __len__(self) -> int:
        return sum(len(cycle) * (len(cycle) - 1) for cycle in self.cycles)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Cycles):
            return set(map(_from_its_least_name, self.cycles)) == set(map(_from_its_least_name, other.cycles))
        if not isinstance(other, Mapping):
            return NotImplemented
        return len(self) == len(other) and all(other.get(pair) == shift for pair, shift in self.items())

    def __repr__(self) -> str:
        return repr(dict(self)) if len(self) <= _MOST_SHOWN else f"<{len(self):,} shifts>"
