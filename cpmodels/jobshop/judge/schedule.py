"""A job shop's plan with its times and its orders, in the user's names and unit."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import attrs
import numpy as np

from cpmodels.core.goal import Goal
from cpmodels.delays.distributions import Outcomes
from cpmodels.jobshop.data.people import SEATS, Role
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.judge.verdict import JobShopVerdict
from cpmodels.runtime.arrays import Floats
from cpmodels.shops.evaluation import delays_in_words
from cpmodels.shops.scenarios import Scenario
from cpmodels.shops.schedule import Duty, OvenRun, Schedule, Slot, Span
from cpmodels.timing import walking
from cpmodels.timing.events import Event, Kind
from cpmodels.timing.uncertainty.outlook import Cause, ScenarioOutlook
from cpmodels.timing.uncertainty.samples import SampleLayers
from instances.calendars import Calendar
from instances.capacity import owners_in
from instances.hours import calendar_of
from instances.shop import JobShop
from instances.values import Time, simplest

_CELLS_AT_A_TIME = 2**22
_TIMES_AN_OPERATION = 6
_BRIEF_PATH = 50  # events


class Order(NamedTuple):
    """A job with its completion when nothing is late (`planned`), its `promise`, and its due date if it has one.

    Under random delays, the promise has a `chance` of being kept.
    """

    job: str
    planned: Time
    promise: Time
    due: Time | None
    chance: float | None = None

    @property
    def margin(self) -> Time | None:
        """By how much the promise is before the due date."""
        if self.due is None:
            return None
        return simplest(self.due - self.promise)

    @property
    def at_risk(self) -> bool:
        return self.due is not None and self.promise > self.due


class OrderCase(NamedTuple):
    """One order's own worst case. Operations are numbered as the schedule's bookings are.

    Attributes:
        late, path: the late operations, and the path that sets the order's promise.
        condition: those delays in words, such as "if J1.2 (+5) runs late".
        times: for each operation, its start and its end, the start and the end of its changeover, when its setter
            is free, and when its run begins. This is `None` if the times were not asked for.
        starved: by operation, when its machine waits for a part. This is `None` if that is as planned.
    """

    order: Order
    late: list[int]
    path: list[int]
    condition: str
    times: Floats | None
    starved: list[tuple[Span, ...]] | None = None


def _on_time_until(graph: Graph, outlook: ScenarioOutlook, operation: int) -> int:
    """Return when the operation's run would end in the same scenario, were it not late itself."""
    walk = walking.Walk(walking.NOMINAL)
    run = graph.run(operation)
    walk.times |= {arc.event: outlook.times[arc.event] for event in run for arc in event.arcs}
    walk.visit(run)
    return walk.times[run[-1].number]


def _length_of_run(graph: Graph, outlook: ScenarioOutlook, operation: int) -> int:
    """Return the open time that the operation's run takes. In an oven that is the time of the longest member."""
    lengths = []
    for member in graph.mates.get(operation, [operation]):
        lengths.append(sum(map(outlook.layer.length, graph.run(member))))
    return max(lengths)


def slots(verdict: JobShopVerdict, scenario: Scenario) -> list[Slot]:
    """Return when each operation runs in the scenario."""
    graph = verdict.graph
    in_units = verdict.shop.in_units
    outlook = ScenarioOutlook(graph, scenario)

    def span_of(event: Event | None) -> Span | None:
        if event is None:
            return None
        return Span(in_units(outlook.start(event.number)), in_units(outlook.times[event.number]))

    found = []
    for operation in range(verdict.shop.size):
        run = graph.run(operation)
        setup = graph.setup(operation)
        start = verdict.graph.work_starts(outlook, operation)
        end = outlook.times[operation]
        on_time_until = end
        if operation in scenario.late:
            on_time_until = min(end, max(start, _on_time_until(graph, outlook, operation)))
        paused = end - start - _length_of_run(graph, outlook, operation)
        run_delay = 0
        if setup:
            paused -= setup.duration
            run_delay = max(0, outlook.start(run[0].number) - start)
        between_parts = [(outlook.times[done.number], outlook.ready(part.number)) for done, part in pairwise(run)]
        slot = Slot(
            start=in_units(start),
            end=in_units(end),
            on_time_until=in_units(on_time_until),
            paused=in_units(max(0, paused)),
            changeover=span_of(graph.changeover(operation)),
            setup=span_of(setup),
            run_delay=in_units(run_delay),
            starved=tuple(
                Span(in_units(free), in_units(ready)) for free, ready in between_parts if start <= free < ready
            ),
        )
        found.append(slot)
    return found


def oven_runs(verdict: JobShopVerdict) -> dict[int, OvenRun]:
    """Return by operation in an oven its run."""
    shop = verdict.shop
    ovens = shop.ovens
    runs_so_far = Counter[int]()
    found: dict[int, OvenRun] = {}
    for operation, members in verdict.graph.mates.items():
        if operation in found:
            continue
        oven = verdict.modes[operation].machine
        runs_so_far[oven] += 1
        run = OvenRun(
            number=runs_so_far[oven],
            members=shop.named(members),
            load=simplest(Fraction(ovens.load(members), ovens.scale)),
            capacity=simplest(Fraction(ovens.capacity[oven], ovens.scale)),
            recipe=verdict.problem.operations[operation].recipe,
            shares=tuple(ovens.size[member] / ovens.capacity[oven] for member in members),
        )
        found |= dict.fromkeys(members, run)
    return found


def _share(roles: Iterable[Role]) -> Time:
    return simplest(Fraction(sum(role.seats for role in roles), SEATS))


def duties(verdict: JobShopVerdict) -> dict[int, tuple[Duty, ...]]:
    """Return by operation those whom it holds."""
    people = verdict.shop.people
    plan = verdict.plan
    turns = Counter[int]()
    last_on_seat: dict[tuple[int, int], int] = {}
    found = {}
    for operation, held in verdict.graph.held.items():
        filled = people.filled(operation, plan.modes[operation], plan.crew(operation))
        parties = map(people.members_of, plan.crew(operation))
        relay_of = {member: members for members in parties if len(members) > 1 for member in members}
        own = []
        for resource in held:
            turns[resource] += 1
            roles = [role for role, chosen in filled if chosen == resource]
            seats = [(resource, seat) for seat in verdict.graph.seating.held.get((operation, resource), ())]
            awaited = dict.fromkeys(last_on_seat[seat] for seat in sorted(seats) if seat in last_on_seat)
            last_on_seat |= dict.fromkeys(seats, operation)
            setup_share = _share(role for role in roles if role.in_setup)
            run_share = _share(role for role in roles if role.in_run)
            duty = Duty(
                resource=people.names[resource],
                turn=turns[resource],
                in_setup=setup_share > 0,
                in_run=run_share > 0,
                relay=tuple(people.names[member] for member in relay_of.get(resource, ())),
                shares=(setup_share, run_share),
                waits_for=verdict.shop.named(awaited),
            )
            own.append(duty)
        found[operation] = tuple(own)
    return found


def waits_for_people(verdict: JobShopVerdict, cause: Cause) -> list[tuple[str, str]]:
    """Return each operation on the path that waits for a person or a tool, with the one that it waits for."""
    shop = verdict.shop
    held = verdict.graph.held
    found = []
    for earlier, later in pairwise(cause.events):
        one = earlier.operation
        other = later.operation
        machine = verdict.modes[one].machine
        shares_machine = machine == verdict.modes[other].machine and machine not in shop.unlimited
        is_prepared = earlier.kind in (Kind.CHANGEOVER, Kind.SETUP)
        if one == other or (not is_prepared and (one in shop.before[other] or shares_machine)):
            continue
        resource = next(resource for resource in held[one] if resource in held[other])
        found.append((shop.names[other], shop.people.names[resource]))
    return found


def orders_of(verdict: JobShopVerdict) -> list[Order]:
    in_units = verdict.shop.in_units
    chances: Sequence[float | None] = [verdict.goal.chance] * len(verdict.planned)
    if verdict.goal.delays and not verdict.goal.chance:
        chances = verdict.chances
    return [
        Order(job.name, in_units(planned), in_units(promise), job.due, chance)
        for job, planned, promise, chance in zip(verdict.problem.jobs, verdict.planned, verdict.promises, chances)
    ]


def _condition(verdict: JobShopVerdict, late: Sequence[int], most_named: int) -> str:
    if verdict.goal.chance:
        return f"under the delays that it must allow for at {100 * verdict.goal.chance:g} %"
    if verdict.goal.numbers:
        return "in the worst of the given scenarios"
    if not late:
        return "whatever runs late"
    delays = delays_in_words(verdict.shop, verdict.modes, late, most_named)
    if len(late) == 1:
        return f"if {delays} runs late"
    return f"if {delays} run late"


def why_at_risk(verdict: JobShopVerdict, order: Order) -> str:
    """Return why an order that is at risk would miss its due date, in words."""
    late = verdict.brief_cause(verdict.shop.job_numbers[order.job], 0).late
    if order.due is not None and order.planned <= order.due:
        return _condition(verdict, late, 3)
    if not late:
        return "late even with no delay"
    return f"late even with no delay, and by this much {_condition(verdict, late, 3)}"


def _times_in(verdict: JobShopVerdict, scenarios: Sequence[Sequence[int]]) -> Floats:
    """Return the `times` of an `OrderCase` for each of these lists of late operations, all from one walk."""
    shop = verdict.shop
    graph = verdict.graph
    shares = np.zeros((shop.size, len(scenarios)))
    for layer, late in enumerate(scenarios):
        shares[list(late), layer] = 1
    walk = walking.walk(graph, SampleLayers(len(scenarios), lambda operation: Outcomes(1, shares[operation])))
    times = np.zeros((shop.size, _TIMES_AN_OPERATION, len(scenarios)))

    def span_of(event: Event) -> tuple[Floats, Floats]:
        end = walk.times[event.number]
        return walking.start_each(event, walk.after(event.arcs), end), end

    for operation in range(shop.size):
        changeover = graph.changeover(operation)
        preparation = graph.setup(operation) or changeover
        times[operation, 0], _ = span_of(graph.first_work(operation))
        times[operation, 1] = walk.times[operation]
        if changeover:
            times[operation, 2:4] = span_of(changeover)
        if preparation:
            times[operation, 4] = walk.times[preparation.number]
        times[operation, 5] = times[operation, 0]
        if graph.setup(operation):
            times[operation, 5], _ = span_of(graph.run(operation)[0])
    return times.transpose(2, 0, 1) / float(shop.scale)


@attrs.frozen(kw_only=True)
class JobShopSchedule(Schedule):
    """A job shop's times.

    Attributes:
        orders: one for each job.
        sequences: the operations of each machine and each resource, in order.
        goal: what was asked.
        plain_budget: the budget, if the guarantee is for that alone, with no further limits and no list.
    """

    orders: Sequence[Order]
    sequences: Mapping[str, Sequence[str]]
    goal: Goal
    plain_budget: int | None
    _verdict: JobShopVerdict
    _releases: Callable[[], Mapping[str, Time]]

    @cached_property
    def latest_releases(self) -> Mapping[str, Time]:
        """By order that has not begun, how late it may be released. Promises that are upper limits give none."""
        if self.goal.trusted or self.goal.upper_limits:
            return {}
        begun = {job.name for job in self.problem.jobs if any(step.so_far for step in job.operations)}
        return {job: time for job, time in self._releases().items() if job not in begun}

    def closed(self, machine: str, until: Time) -> list[Span]:
        shop = self._verdict.shop
        calendars = [*shop.calendars, *shop.people.calendars]
        calendar = calendars[[*shop.machines, *shop.people.names].index(machine)]
        if calendar is None:
            return []
        gaps = calendar.gaps(int(until * shop.scale) + 1)
        return [Span(shop.in_units(gap.start), shop.in_units(gap.end)) for gap in gaps]

    @property
    def problem(self) -> JobShop:
        return self._verdict.problem

    @cached_property
    def hours(self) -> dict[str, Calendar]:
        """By machine and by person, when it is open."""
        shop = self.problem
        own = {name: calendar_of(owner) for name, owner in owners_in(shop).items()}
        return dict.fromkeys(shop.machines, Calendar()) | own

    def worked(self) -> dict[str, list[Span]]:
        """Return by operation that has a crew when its machine and its people are all at work, if nothing is late."""
        graph = self._verdict.graph
        shop = self._verdict.shop
        outlook = ScenarioOutlook(graph, Scenario())
        found: dict[str, list[Span]] = {}
        for operation in (operation for operation, held in graph.held.items() if held):
            spans = found[shop.names[operation]] = []
            for event in filter(None, [graph.changeover(operation), graph.setup(operation), *graph.run(operation)]):
                hours = event.calendar.value if event.calendar else Calendar()
                for start, end in hours.stretches(outlook.start(event.number), outlook.times[event.number]):
                    spans.append(Span(shop.in_units(int(start)), shop.in_units(int(end))))
        return found

    def why_at_risk(self, order: Order) -> str:
        return why_at_risk(self._verdict, order)

    def order_cases(self, *, timed: bool) -> Iterator[OrderCase]:
        """Yield each order's own worst case. To have them `timed` costs a walk of the whole plan for each.

        Without times, a long path may have only its end.
        """
        verdict = self._verdict
        batch = max(1, _CELLS_AT_A_TIME // (_TIMES_AN_OPERATION * verdict.shop.size))
        for first in range(0, len(self.orders), batch):
            jobs = range(first, min(first + batch, len(self.orders)))
            causes = [verdict.worst.cause(job) if timed else verdict.brief_cause(job, _BRIEF_PATH) for job in jobs]
            all_times: Iterable[Floats | None] = [None] * len(jobs)
            if timed:
                all_times = _times_in(verdict, [cause.late for cause in causes])
            for job, cause, times in zip(jobs, causes, all_times):
                case = OrderCase(self.orders[job], cause.late, cause.path, _condition(verdict, cause.late, 20), times)
                if timed and self.has_parts and cause.late:
                    case = case._replace(
                        starved=[slot.starved for slot in slots(verdict, Scenario(frozenset(cause.late)))]
                    )
                yield case
