"""The worst case under limits by group, which is NP-hard to find: a branch and bound backwards along a plan's arcs.

The question is always whether some event can happen as late as a given time. The plain budget's layers bound the
answer, and what proves out of reach is remembered.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from cpmodels.shops.scenarios import Scenario
from cpmodels.timing import walking
from cpmodels.timing.events import ORIGIN, Arc, Event, EventGraph, Kind
from cpmodels.timing.uncertainty.budget import BudgetLayers
from cpmodels.timing.uncertainty.outlook import Cause, ScenarioOutlook
from decomposition import Deadline

# The deadline is looked at only after so many nodes, so that an easy plan is judged even when time is up.
_NODES_BETWEEN_LOOKS = 20_000


class _State(NamedTuple):
    """An `event`, with the `budget` that is left for it and all before it, and the groups `used` by later delays.

    It `is_late` for nothing if it is a part of a run whose later part is late.
    """

    event: int
    budget: int
    used: tuple[int, ...]
    is_late: bool = False


class _Question(NamedTuple):
    """Can the state's event happen at `time` or later? `successor_late` is what the node that asks this assumes."""

    state: _State
    time: int
    successor_late: bool


class _Node(NamedTuple):
    """A question, with those of its branches that have not been tried."""

    question: _Question
    branches: Iterator[_Question]


class _WorstCase(NamedTuple):
    promise: int
    late: list[int]


class LimitedOutlook:
    """How a plan fares when at most `most` operations are late, and at most `limits[g]` of those in group g."""

    def __init__(
        self,
        graph: EventGraph,
        most: int,
        groups_of: Sequence[Sequence[int]],
        limits: Sequence[int],
        deadline: Deadline,
    ) -> None:
        self._graph = graph
        self._most = most
        self._groups_of = groups_of
        self._limits = limits
        self._deadline = deadline
        unlimited = walking.walk(graph, BudgetLayers(graph.shop, most))
        self._bounds: dict[int, list[int]] = {event: layers.tolist() for event, layers in unlimited.times.items()}
        self._completion_bounds = unlimited.completions(graph.completions)
        self._out_of_reach: dict[_State, int] = {}
        self._nodes = 0

    def _if_late(
        self, event: Event, arcs: Sequence[Arc], time: int, budget: int, used: tuple[int, ...]
    ) -> Iterator[_Question]:
        """Yield the questions about earlier events, if this one is late and that is paid for."""
        ready = walking.least_ready(event, event.duration + event.deviation, time)
        for arc in arcs:
            is_own_part = (
                event.kind is Kind.NEXT_PART
                and arc.event != ORIGIN
                and self._graph.events[arc.event].operation == event.operation
            )
            yield _Question(_State(arc.event, budget, used, is_own_part), ready - arc.lag, successor_late=True)

    def _branches(self, question: _Question) -> Iterator[_Question]:
        """Yield the questions about earlier events, of which any one that is answered "yes" answers this one."""
        number, budget, used, is_late = question.state
        event = self._graph.events[number]
        groups = self._groups_of[event.operation]
        # Time 0 comes first, since it needs no further delay.
        arcs = sorted(event.arcs, key=lambda arc: arc.event != ORIGIN)
        if is_late:
            yield from self._if_late(event, arcs, question.time, budget, used)
            return
        if event.deviation and budget and all(used.count(group) < self._limits[group] for group in groups):
            yield from self._if_late(event, arcs, question.time, budget - 1, tuple(sorted((*used, *groups))))
        ready = walking.least_ready(event, event.duration, question.time)
        for arc in arcs:
            yield _Question(_State(arc.event, budget, used), ready - arc.lag, successor_late=False)

    def _may_be_reached(self, question: _Question) -> bool:
        state, time, _ = question
        layer = state.budget + 1 if state.is_late else state.budget
        return time <= self._bounds[state.event][layer] and time < self._out_of_reach.get(state, time + 1)

    def _reach(self, event: int, time: int) -> list[int] | None:
        """Return late operations under which the event happens at `time` or later, or `None` if there are none."""
        first = _Question(_State(event, self._most, ()), time, successor_late=False)
        trail = [_Node(first, self._branches(first))]
        while trail:
            self._nodes += 1
            if self._nodes % _NODES_BETWEEN_LOOKS == 0:
                self._deadline.check()
            branch = next(filter(self._may_be_reached, trail[-1].branches), None)
            if branch is None:
                failed = trail.pop().question
                self._out_of_reach[failed.state] = failed.time
            elif branch.time <= self._bounds[branch.state.event][0]:  # it happens so late with no delay at all
                return self._late_along([*(node.question for node in trail), branch])
            else:
                trail.append(_Node(branch, self._branches(branch)))
        return None

    def _late_along(self, questions: Sequence[_Question]) -> list[int]:
        events = self._graph.events
        return [events[later.state.event].operation for later, earlier in pairwise(questions) if earlier.successor_late]

    def _reach_completion(self, job: int, time: int) -> list[int] | None:
        for arc in self._graph.completions[job]:
            late = self._reach(arc.event, time - arc.lag)
            if late is not None:
                return late
        return None

    def _worst_case(self, job: int) -> _WorstCase:
        """Halve the span between the job's nominal completion and its bound, until the two meet."""
        reached = _WorstCase(int(self._completion_bounds[job][0]), [])
        bound = int(self._completion_bounds[job][-1])
        while reached.promise < bound:
            trial = (reached.promise + bound + 1) // 2
            late = self._reach_completion(job, trial)
            if late is None:
                bound = trial - 1
            else:
                reached = _WorstCase(trial, late)
        return reached

    @cached_property
    def _worst_cases(self) -> list[_WorstCase]:
        return [self._worst_case(job) for job in range(len(self._graph.completions))]

    @cached_property
    def promises(self) -> Sequence[int]:
        return [case.promise for case in self._worst_cases]

    def cause(self, job: int) -> Cause:
        return ScenarioOutlook(self._graph, Scenario(self._worst_cases[job].late)).cause(job)
