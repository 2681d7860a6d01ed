"""A model's plan as a graph of events, which the shared walk can time.

That walk visits each event once, but blocking and negative lags make events wait for each other in circles. Unless such
a circle has a positive length, no longest path goes round it. So the events that lie on circles are *unrolled*: they
are repeated in rounds, and an arc that points backwards comes from the round before.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpmodels.modelling.arrangement import Arrangement, Links, cost_of, links_of
from cpmodels.modelling.scaled import ScaledModel
from cpmodels.shops.scaled import ScaledMode
from cpmodels.timing import walking
from cpmodels.timing.events import ORIGIN, Arc, Event, EventGraph, Kind
from cpmodels.timing.uncertainty.budget import BudgetLayers
from cpmodels.timing.uncertainty.outlook import Cause, Uncertainty
from decomposition import Deadline
from instances.values import Time

_FEW_ROUNDS = 3
_FLOATS_ARE_WHOLE = 2**53


class _Group(NamedTuple):
    """Events that all wait for each other, or one that lies on no circle. The `heads` have arcs from later ones."""

    events: list[int]
    heads: list[int]

    @property
    def rounds(self) -> int:
        """So many are enough for any path that has no event twice."""
        return len(self.heads) + 1


def _by_finish(successors: Mapping[int, Sequence[int]], events: Sequence[int]) -> list[int]:
    """Return the events in the order in which a depth-first search is done with them."""
    finished = []
    seen = set()
    for root in events:
        if root in seen:
            continue
        seen.add(root)
        trail = [(root, iter(successors[root]))]
        while trail:
            event, others = trail[-1]
            following = next((other for other in others if other not in seen), None)
            if following is None:
                finished.append(event)
                trail.pop()
            else:
                seen.add(following)
                trail.append((following, iter(successors[following])))
    return finished


def _groups(arcs: Mapping[int, Sequence[Arc]]) -> list[_Group]:
    """Return the strongly connected components, each after all that it waits for. This is Kosaraju's algorithm."""
    successors = defaultdict[int, list[int]](list)
    for event, own in arcs.items():
        for arc in own:
            successors[arc.event].append(event)
    in_turn = _by_finish(successors, list(arcs))[::-1]
    turns = {event: turn for turn, event in enumerate(in_turn)}
    grouped = {ORIGIN}
    groups = []
    for root in in_turn:
        if root in grouped:
            continue
        members = [root]
        grouped.add(root)
        for event in members:  # which grows meanwhile
            unseen = {arc.event for arc in arcs[event]} - grouped
            grouped |= unseen
            members += unseen
        members.sort(key=turns.__getitem__)
        heads = [event for event in members if any(turns.get(arc.event, -1) >= turns[event] for arc in arcs[event])]
        groups.append(_Group(members, heads))
    return groups


class Network:
    """The events of one plan. A task's end has the task's number. Its start is an event too, if another waits for it.

    Attributes:
        links: what each present task waits for.
    """

    def __init__(self, shop: ScaledModel, plan: Arrangement, links: Links | None = None) -> None:
        self._shop = shop
        self._plan = plan
        self.links = links_of(shop, plan) if links is None else links
        size = shop.size
        awaited_starts = {link.task for own in self.links.values() for link in own if link.from_start}
        self._arcs: dict[int, list[Arc]] = {}
        for task, own in self.links.items():
            arcs = [Arc(link.task + size if link.from_start else link.task, link.lag) for link in own]
            if shop.task_release[task] or all(link.lag < 0 for link in own):
                arcs.append(Arc(ORIGIN, shop.task_release[task]))
            if task in awaited_starts:
                self._arcs[task + size] = arcs
                arcs = [Arc(task + size, 0)]
            self._arcs[task] = arcs
        self._groups = _groups(self._arcs)

    @cached_property
    def order(self) -> list[int]:
        """The present tasks, each after those that it waits for, as far as circles allow."""
        return list(dict.fromkeys(event % self._shop.size for group in self._groups for event in group.events))

    def _event(self, event: int, number: int, arcs: Sequence[Arc], modes: Sequence[ScaledMode]) -> Event:
        size = self._shop.size
        if event >= size:
            return Event(number, event - size, arcs, 0, 0, None, 0, Kind.MOMENT)
        return Event(number, event, arcs, modes[event].duration, modes[event].deviation, None, 0)

    def _number(self, event: int, rounds_left: int) -> int:
        """Return the number of an event's copy. That of the last round has the event's own."""
        return event + rounds_left * 2 * self._shop.size

    def _unrolled(self, group: _Group, rounds: int, modes: Sequence[ScaledMode]) -> Iterator[Event]:
        inside = set(group.events)
        latest: dict[int, int] = {}  # by event of the group, its last copy so far
        for rounds_left in reversed(range(rounds)):
            for event in group.events:
                arcs = [arc for arc in self._arcs[event] if arc.event not in inside] + [Arc(ORIGIN, 0)]
                arcs += [Arc(latest[other], lag) for other, lag in self._arcs[event] if other in latest]
                latest[event] = self._number(event, rounds_left)
                yield self._event(event, latest[event], arcs, modes)

    def _graph_in(self, most_rounds: int, modes: Sequence[ScaledMode]) -> EventGraph:
        events: dict[int, Event] = {}
        for group in self._groups:
            if group.heads:
                events |= {
                    event.number: event for event in self._unrolled(group, min(group.rounds, most_rounds), modes)
                }
            else:
                (number,) = group.events
                events[number] = self._event(number, number, self._arcs[number], modes)
        completions = [[Arc(task, 0) for task in tasks if task in self.links] for tasks in self._shop.job_tasks]
        return EventGraph(self._shop, events, completions, self._cost)

    @cached_property
    def _cost(self) -> Time:
        return cost_of(self._shop, self._plan)

    def _has_settled(self, graph: EventGraph, rounds: int, budget: int) -> bool:
        """Return whether the last round has changed no time in any layer of the budget."""
        times = walking.walk(graph, BudgetLayers(self._shop, budget)).times
        cut_short = (event for group in self._groups if group.rounds > rounds for event in group.events)
        return all(np.array_equal(times[event], times[self._number(event, 1)]) for event in cut_short)

    def graph(self, modes: Sequence[ScaledMode] | None = None, budget: int | None = None) -> EventGraph:
        """Return the plan's events, in which the tasks take the times of `modes`. No circle may be `broken`.

        The graph is right for any scenario. With a `budget` it may be smaller, and right for just the worst cases of
        up to so many late tasks.
        """
        modes = modes or self._shop.times
        all_rounds = max((group.rounds for group in self._groups), default=1)
        rounds = _FEW_ROUNDS
        while budget is not None and rounds < all_rounds:
            graph = self._graph_in(rounds, modes)
            if self._has_settled(graph, rounds, budget):
                return graph
            rounds *= 2
        return self._graph_in(all_rounds, modes)

    # Circles of positive length.

    def _settles_all_late(self, group: _Group) -> bool:
        """Return whether the group has no circle of positive length even if everything is late."""
        times = dict.fromkeys(group.events, 0)
        for _ in range(group.rounds + 1):
            before = dict(times)
            for event in group.events:
                ready = max(times[other] + lag for other, lag in self._arcs[event] if other in times)
                work = self._event(event, event, (), self._shop.times)
                times[event] = max(times[event], ready + work.duration + work.deviation)
            if times == before:
                return True
        return False

    def _suspects(self, group: _Group, budget: int) -> list[int]:
        """Return the heads that lie on a way round of positive length, when up to `budget` tasks on it are late."""
        if self._shop.horizon * group.rounds > _FLOATS_ARE_WHOLE:
            return group.heads
        rows = {head: row for row, head in enumerate(group.heads)}
        times = {event: np.full((len(rows), budget + 1), -np.inf) for event in group.events}  # by head and layer
        longest = dict.fromkeys(rows, -np.inf)
        for _ in range(group.rounds):
            has_changed = False
            for event in group.events:
                ready = np.max([times[other] + lag for other, lag in self._arcs[event] if other in times], axis=0)
                if event in rows:
                    longest[event] = ready[rows[event], -1]
                    ready[rows[event]] = 0
                work = self._event(event, event, (), self._shop.times)
                ends = ready + work.duration
                ends[:, 1:] = np.maximum(ends[:, 1:], ends[:, :-1] + work.deviation)
                has_changed |= not np.array_equal(ends, times[event])
                times[event] = ends
            if not has_changed:
                break
        return [head for head, length in longest.items() if length > 0]

    def _way_round(self, group: _Group, head: int) -> EventGraph:
        """Return a graph that begins at the head, and whose one job is complete when a path has come back to it."""
        times = self._shop.times
        events = {head: self._event(head, head, [Arc(ORIGIN, 0)], times)}
        latest = {head: head}
        for rounds_left in reversed(range(group.rounds)):
            for event in group.events:
                arcs = [Arc(latest[other], lag) for other, lag in self._arcs[event] if other in latest]
                if arcs and event != head:
                    latest[event] = self._number(event, rounds_left)
                    events[latest[event]] = self._event(event, latest[event], arcs, times)
        back = [Arc(latest[other], lag) for other, lag in self._arcs[head] if other in latest]
        return EventGraph(self._shop, events, [back])

    def broken(self, uncertainty: Uncertainty, most_late: int, deadline: Deadline) -> Cause | None:
        """Return a way round of positive length with its late tasks, if some scenario has one.

        No scenario of the `uncertainty` has more than `most_late` late tasks.
        """
        for group in self._groups:
            if not group.heads or self._settles_all_late(group):
                continue
            for head in self._suspects(group, min(most_late, len(group.events))):
                outlook = uncertainty.outlook(self._plan, self._way_round(group, head), deadline)
                if outlook.promises[0] > 0:
                    return outlook.cause(0)
        return None
