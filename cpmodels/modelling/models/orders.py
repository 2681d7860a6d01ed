"""The order of each sequence: one literal for each pair of entries, which all scenarios share."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.models.algebra import Algebra, Expression, Literal, Values, is_set
from cpmodels.modelling.models.presence import Presence
from cpmodels.modelling.models.window import Window
from cpmodels.modelling.scaled import OneOf, ScaledModel, ScaledSequence
from decomposition import Deadline
from instances.models.first_stage import Before


class Wait(NamedTuple):
    """The activity `later` starts at least `lag` after the end, or the start, of `earlier`; if all of `when` hold."""

    earlier: int
    later: int
    lag: int = 0
    from_start: bool = False
    when: Sequence[Literal] = ()


_MOST_BLOCKING_ENTRIES = 50


class _Pair(NamedTuple):
    """Two entries of a sequence, the `lower` number first."""

    sequence: int
    lower: int
    higher: int


def gains_by_literals(sequence: ScaledSequence) -> bool:
    """Return whether a no-overlap alone would be weak. It sees little of how long an entry blocks the sequence."""
    return len(sequence.entries) <= _MOST_BLOCKING_ENTRIES and any(entry.until for entry in sequence.entries)


def keep_acyclic(algebra: Algebra, arcs: Sequence[tuple[int, int, Sequence[Literal]]]) -> None:
    """Let these arcs, each with its conditions, form no circle. Times cannot do that for tasks that take none."""
    nodes = {node for earlier, later, _ in arcs for node in (earlier, later)}
    ranks: dict[int, Expression] = {node: algebra.quantity(0, len(nodes) - 1) for node in sorted(nodes)}
    for earlier, later, when in arcs:
        algebra.at_least(ranks[later], ranks[earlier] + 1, when)


class Orders:
    """The literals of all sequences.

    With `by_times`, there is one scenario, in which a no-overlap keeps the entries apart. A sequence then has no
    literals, unless something asks for its order, or it gains by them.

    Attributes:
        waits: what the entries wait for.
    """

    def __init__(
        self,
        shop: ScaledModel,
        algebra: Algebra,
        presence: Presence,
        window: Window | None,
        deadline: Deadline,
        *,
        by_times: bool,
    ) -> None:
        self._shop = shop
        self._algebra = algebra
        self._presence = presence
        self._window = window
        self.waits: list[Wait] = []
        self._lower_first: dict[_Pair, Literal] = {}
        self._twins = defaultdict[int, list[int]](list)  # by sequence, those that have the same order
        for one, other in shop.same_order:
            self._twins[one].append(other)
            self._twins[other].append(one)
        self._activities = [[shop.activity_of[entry.tasks[0]] for entry in one.entries] for one in shop.sequences]
        self._turns = [self._kept_turns(number) for number in range(len(shop.sequences))]
        facts = {fact: presence.own[index] for fact, index in shop.stage.facts.items() if isinstance(fact, Before)}
        asked = {fact.sequence for fact in facts}
        for number, sequence in enumerate(shop.sequences):
            deadline.check()
            needs_literals = sequence.changeovers or self._twins[number] or sequence.name in asked
            needs_literals = needs_literals or gains_by_literals(sequence)
            self._add_sequence(number, has_literals=bool(needs_literals) or not by_times)
        self._tie_twins()
        for fact, literal in facts.items():
            self._define(fact, literal)

    def _has(self, sequence: int, entry: int) -> Literal:
        return self._presence.of(self._shop.sequences[sequence].entries[entry].tasks)

    def _kept_turns(self, sequence: int) -> dict[int, int]:
        """Return the place of each entry that may be present, as far as a window keeps the order."""
        entries = [entry for entry in range(len(self._activities[sequence])) if self._has(sequence, entry) is not False]
        if self._window:
            turns = [self._window.turns[activity] for activity in self._activities[sequence]]
            kept = self._window.plan.sequences[sequence]
            # Ties in time may stand otherwise in the sequence, whose order counts.
            for entry, turn in zip(kept, sorted(turns[entry] for entry in kept)):
                turns[entry] = turn
            entries.sort(key=turns.__getitem__)
        return {entry: turn for turn, entry in enumerate(entries)}

    def _is_open(self, sequence: int, one: int, other: int) -> bool:
        activities = self._activities[sequence]
        return self._window is None or self._window.is_open(activities[one], activities[other])

    def _sure_twins(self, pair: _Pair) -> list[_Pair]:
        """Return the pair, and those that must share its literal: the same two entries, if both are sure."""
        found = [pair]
        for one in found:  # which grows meanwhile
            for twin in (one._replace(sequence=other) for other in self._twins[one.sequence]):
                entries = [(each.sequence, entry) for each in (one, twin) for entry in each[1:]]
                if twin not in found and all(self._has(*entry) is True for entry in entries):
                    found.append(twin)
        return found

    def goes_first(self, sequence: int, one: int, other: int) -> Literal:
        """Return the literal that one entry is before another. It means nothing unless both are present."""
        pair = _Pair(sequence, min(one, other), max(one, other))
        if not self._is_open(sequence, one, other):
            turns = self._turns[sequence]
            return turns.get(one, 0) < turns.get(other, 0)
        if pair not in self._lower_first:
            own = self._shop.sequences[sequence]
            literal = self._algebra.boolean(
                f"before[{own.name},{own.entries[pair.lower].name},{own.entries[pair.higher].name}]"
            )
            self._lower_first |= dict.fromkeys(self._sure_twins(pair), literal)
        if one < other:
            return self._lower_first[pair]
        return self._algebra.negated(self._lower_first[pair])

    def _pairs(self, sequence: int) -> Iterator[tuple[int, int]]:
        """Yield the ordered pairs that need a wait of their own. One that is kept needs none if a third is between."""
        changeovers = self._shop.sequences[sequence].changeovers
        activities = self._activities[sequence]
        entries = list(self._turns[sequence])
        inside = self._window.inside if self._window else set(activities)
        for turn, one in enumerate(entries):
            between = None  # the last entry that is sure to be present, and behind this one
            for other in entries[turn + 1 :]:
                if activities[one] == activities[other]:
                    continue
                if self._is_open(sequence, one, other):
                    yield from ((one, other), (other, one))
                    continue
                if between is None or self._is_open(sequence, between, other) or (one, other) in changeovers:
                    yield one, other
                elif not changeovers and inside.isdisjoint([activities[one], activities[between]]):
                    break
                if self._has(sequence, other) is True:
                    between = other

    def _activity(self, tasks: OneOf) -> int:
        return self._shop.activity_of[tasks[0]]

    def _add_sequence(self, number: int, *, has_literals: bool) -> None:
        sequence = self._shop.sequences[number]
        timeless = []
        for one, other in self._pairs(number):
            if not has_literals and self._is_open(number, one, other):
                continue
            earlier = sequence.entries[one]
            later = sequence.entries[other]
            when = [self.goes_first(number, one, other), self._has(number, one), self._has(number, other)]
            gap = sequence.changeovers.get((one, other), 0)
            follower = self._activity(later.tasks)
            self.waits.append(Wait(self._activity(earlier.tasks), follower, gap, when=when))
            if earlier.until:
                taken = [*when, self._presence.of(earlier.until)]
                self.waits.append(Wait(self._activity(earlier.until), follower, gap, from_start=True, when=taken))
            if has_literals and all(self._shop.may_take_no_time(entry.tasks) for entry in (earlier, later)):
                timeless.append((one, other, when))
        keep_acyclic(self._algebra, timeless)

    def _tie_twins(self) -> None:
        """Give two sequences the same order wherever they do not share the literal."""
        for one, other in self._shop.same_order:
            pairs = {pair[1:] for pair in self._lower_first if pair.sequence in (one, other)}
            for entries in sorted(pairs):
                ours, theirs = (self.goes_first(sequence, *entries) for sequence in (one, other))
                if ours is not theirs:
                    all_there = [self._has(sequence, entry) for sequence in (one, other) for entry in entries]
                    self._algebra.same(ours, theirs, all_there)

    def _define(self, fact: Before, literal: Literal) -> None:
        """Make the user's literal true just where both entries are present, and in this order."""
        number = next(number for number, one in enumerate(self._shop.sequences) if one.name == fact.sequence)
        names = [entry.name for entry in self._shop.sequences[number].entries]
        one = names.index(fact.earlier)
        other = names.index(fact.later)
        conditions = [self._has(number, one), self._has(number, other), self.goes_first(number, one, other)]
        self._algebra.any_of([literal], conditions)
        for condition in conditions:
            self._algebra.any_of([condition], [literal])

    def hints(self, plan: Arrangement) -> Iterator[tuple[Literal, bool]]:
        turns = [{entry: turn for turn, entry in enumerate(order)} for order in plan.sequences]
        for (sequence, lower, higher), literal in self._lower_first.items():
            if lower in turns[sequence] and higher in turns[sequence]:
                yield literal, turns[sequence][lower] < turns[sequence][higher]

    def sequences_in(
        self, values: Values, held: Sequence[Sequence[tuple[float, float]]]
    ) -> tuple[tuple[int, ...], ...]:
        """Return each sequence's order in a solution, in which its entries are `held` from and until these times."""
        present = [
            {entry for entry in turns if is_set(self._has(sequence, entry), values)}
            for sequence, turns in enumerate(self._turns)
        ]
        behind = Counter[tuple[int, int]]()  # by sequence and entry, how many of those that start with it go first
        for (sequence, lower, higher), literal in self._lower_first.items():
            if held[sequence][lower][0] == held[sequence][higher][0] and present[sequence] >= {lower, higher}:
                behind[sequence, higher if is_set(literal, values) else lower] += 1
        orders = []
        for sequence, entries in enumerate(present):
            keys = {
                entry: (*held[sequence][entry], behind[sequence, entry], self._turns[sequence][entry])
                for entry in entries
            }
            orders.append(tuple(sorted(entries, key=keys.__getitem__)))
        return tuple(orders)
