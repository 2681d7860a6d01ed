"""A model's plan in numbers, and what each of its tasks waits for."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import attrs

from cpmodels.modelling.scaled import PRESENT, OneOf, ScaledModel, ScaledSequence
from instances.models.first_stage import Fact, Present
from instances.values import Time

Pair: TypeAlias = tuple[int, int]


@attrs.frozen
class Arrangement:
    """All that a plan fixes.

    Attributes:
        modes: by task, whether it is `PRESENT` or `ABSENT`.
        sequences: by sequence, its present entries in order.
        arcs: by capacity, the pairs of tasks that it has put one behind the other.
        values: those of the user's own variables, by index.
        shifts: in a cyclic model, which has these in place of `sequences`: by pair of entries, as `cyclic/arcs.py`
            numbers them, the shift from the first to the second.
    """

    modes: tuple[int, ...]
    sequences: tuple[tuple[int, ...], ...]
    arcs: tuple[tuple[Pair, ...], ...]
    values: Mapping[int, int] = attrs.field(hash=False)
    shifts: tuple[int, ...] = ()

    def chosen(self, tasks: OneOf) -> int | None:
        """Return the one of these tasks that is present, if any."""
        for task in tasks:
            if self.modes[task] == PRESENT:
                return task
        return None

    @property
    def present(self) -> list[int]:
        return [task for task, mode in enumerate(self.modes) if mode == PRESENT]


def holds(shop: ScaledModel, plan: Arrangement, fact: Fact) -> bool:
    """Return whether a fact is true of the plan."""
    if isinstance(fact, Present):
        return plan.chosen(shop.named_tasks[fact.task]) is not None
    sequence, order = next(pair for pair in zip(shop.sequences, plan.sequences) if pair[0].name == fact.sequence)
    names = [sequence.entries[entry].name for entry in order]
    return fact.earlier in names and fact.later in names[names.index(fact.earlier) :]


def all_values(shop: ScaledModel, plan: Arrangement) -> dict[int, int]:
    """Return the values of the user's own variables, and of those that stand for facts."""
    return {**plan.values, **{index: int(holds(shop, plan, fact)) for fact, index in shop.stage.facts.items()}}


def cost_of(shop: ScaledModel, plan: Arrangement) -> Time:
    """Return what the plan costs apart from its times, in the user's unit."""
    stage = shop.stage
    if not stage.costs:
        return stage.fixed_cost
    known = dict(enumerate(least for least, _ in stage.domains())) | all_values(shop, plan)
    return stage.fixed_cost + sum(cost * known[variable] for variable, cost in stage.costs.items())


def is_true(literal: int, known: Mapping[int, int]) -> bool:
    if literal >= 0:
        return bool(known[literal])
    return not known[-1 - literal]


class Link(NamedTuple):
    """A task starts at least `lag` after another `task` has ended, or has started."""

    task: int
    lag: int = 0
    from_start: bool = False


Links: TypeAlias = dict[int, list[Link]]  # by present task


def _in_a_sequence(plan: Arrangement, sequence: ScaledSequence, order: Sequence[int]) -> Iterator[tuple[int, Link]]:
    """Yield what the entries wait for. Without a changeover, it is enough that each waits for its neighbour."""
    turns = {entry: turn for turn, entry in enumerate(order)}
    gaps = dict.fromkeys(pairwise(order), 0)
    for (earlier, later), time in sequence.changeovers.items():
        if earlier in turns and later in turns and turns[earlier] < turns[later]:
            gaps[earlier, later] = time
    for (earlier, later), gap in gaps.items():
        first = plan.chosen(sequence.entries[earlier].tasks)
        second = plan.chosen(sequence.entries[later].tasks)
        assert first is not None and second is not None
        yield second, Link(first, gap)
        taker = plan.chosen(sequence.entries[earlier].until)
        if taker is not None:
            yield second, Link(taker, gap, from_start=True)


def precedence_links(shop: ScaledModel, plan: Arrangement, known: Mapping[int, int]) -> Links:
    """Return what the plan's tasks wait for under the precedences alone, given the values of the variables."""
    links: Links = {task: [] for task in plan.present}
    for arc in shop.precedences:
        earlier = plan.chosen(arc.earlier)
        later = plan.chosen(arc.later)
        if earlier is not None and later is not None and (arc.when is None or is_true(arc.when, known)):
            links[later].append(Link(earlier, arc.lag, arc.from_start))
    return links


def sure_links(shop: ScaledModel) -> Links:
    """Return by activity what it waits for in every plan."""
    links: Links = {activity: [] for activity in range(len(shop.activities))}
    for arc in shop.precedences:
        if arc.when is None and shop.is_sure(arc.earlier) and shop.is_sure(arc.later):
            earlier = shop.activity_of[arc.earlier[0]]
            links[shop.activity_of[arc.later[0]]].append(Link(earlier, arc.lag, arc.from_start))
    return links


def links_of(shop: ScaledModel, plan: Arrangement) -> Links:
    """Return all that each task of the plan waits for."""
    links = precedence_links(shop, plan, all_values(shop, plan))
    for sequence, order in zip(shop.sequences, plan.sequences):
        for task, link in _in_a_sequence(plan, sequence, order):
            links[task].append(link)
    for arcs in plan.arcs:
        for earlier, later in arcs:
            links[later].append(Link(earlier))
    return links
