"""All that a cyclic model's tasks may have to wait for. The judge and the methods both start from these arcs."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import attrs

from cpmodels.modelling.scaled import OneOf, ScaledModel, ScaledSequence


class EntryPair(NamedTuple):
    """Two entries of a sequence, by number.

    A plan picks their *shift* K. Occurrence k + K of the `second` follows occurrence k of the `first`, and occurrence
    k + 1 - K of the first follows occurrence k of the second.
    """

    sequence: int
    first: int
    second: int


class Arc(NamedTuple):
    """Occurrence k + height of the `head` starts at least `lag` after occurrence k of the `tail` has ended, or started.

    Attributes:
        fixed_height, pair, sign: the height is the first, plus the sign times the shift of the pair with that number.
        holder: for an arc from the task that ends a blocking, the entry that blocks. It must be present too.
        when: as for a precedence.
    """

    tail: OneOf
    head: OneOf
    lag: int
    from_start: bool
    fixed_height: int
    pair: int | None = None
    sign: int = 0
    holder: OneOf = ()
    when: int | None = None

    @property
    def needs(self) -> list[OneOf]:
        """What must be present for the arc to count."""
        return [tasks for tasks in (self.tail, self.head, self.holder) if tasks]

    def height(self, shifts: Sequence[int]) -> int:
        if self.pair is None:
            return self.fixed_height
        return self.fixed_height + self.sign * shifts[self.pair]


def _between(
    sequence: ScaledSequence, earlier: int, later: int, height: int, pair: int | None = None, sign: int = 0
) -> Iterator[Arc]:
    """Yield the arcs by which one entry waits until another has freed the sequence."""
    holder = sequence.entries[earlier]
    head = sequence.entries[later].tasks
    changeover = sequence.changeovers.get((earlier, later), 0)
    yield Arc(holder.tasks, head, changeover, False, height, pair, sign)
    if holder.until:
        yield Arc(holder.until, head, changeover, True, height, pair, sign, holder.tasks)


@attrs.frozen
class CyclicModel:
    """A cyclic model in whole steps, with its `pairs` of entries that may both be present, and its `arcs`."""

    shop: ScaledModel
    pairs: list[EntryPair]
    arcs: list[Arc]

    @classmethod
    def of(cls, shop: ScaledModel) -> "CyclicModel":
        arcs = [Arc(tasks, tasks, 0, False, 1) for tasks in shop.activities]  # a task's occurrences do not overlap
        for given in shop.precedences:
            arcs.append(Arc(given.earlier, given.later, given.lag, given.from_start, given.height, when=given.when))
        pairs: list[EntryPair] = []
        for number, sequence in enumerate(shop.sequences):
            activities = [shop.activity_of[entry.tasks[0]] for entry in sequence.entries]
            for entry, held in enumerate(sequence.entries):
                if held.until or (entry, entry) in sequence.changeovers:
                    arcs += _between(sequence, entry, entry, height=1)
            for first, second in combinations(range(len(activities)), 2):
                if activities[first] != activities[second]:
                    arcs += _between(sequence, first, second, height=0, pair=len(pairs), sign=1)
                    arcs += _between(sequence, second, first, height=1, pair=len(pairs), sign=-1)
                    pairs.append(EntryPair(number, first, second))
        return cls(shop, pairs, arcs)

    def tasks_of(self, pair: EntryPair) -> tuple[OneOf, OneOf]:
        entries = self.shop.sequences[pair.sequence].entries
        return entries[pair.first].tasks, entries[pair.second].tasks

    def activity(self, tasks: OneOf) -> int:
        return self.shop.activity_of[tasks[0]]

    @property
    def has_negative_lags(self) -> bool:
        """Without any, a plan that suits some cycle time suits every longer one."""
        return any(arc.lag < 0 for arc in self.shop.precedences)

    @property
    def longest_circuit(self) -> int:
        """A length that no circuit passes, since it leaves each activity at most once."""
        times = self.shop.times
        longest = [0] * len(self.shop.activities)
        for arc in self.arcs:
            length = arc.lag
            if not arc.from_start:
                length += max(times[task].duration + times[task].deviation for task in arc.tail)
            longest[self.activity(arc.tail)] = max(longest[self.activity(arc.tail)], length)
        return sum(longest)
