"""Finding a crew for an operation: whoever has it done soonest."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import attrs

from cpmodels.jobshop.data.people import NOBODY, SEATS, Crew, Role
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph, first_arrival_arcs
from cpmodels.shops.scaled import Sequencing, Sitting
from cpmodels.timing import walking
from cpmodels.timing.calendars import ScaledCalendar, has_room
from instances.relays import MOST_MEMBERS


class _Partial(NamedTuple):
    """Some of a crew.

    Attributes:
        end: about when the stage of the last role would end.
        uncovered: by how many the last party is short of a full relay. A relay suffers less if its work is shifted.
        idle: how long the last one chosen would stand idle first. Of two who tie, the other is better kept for later.
        picks: by role, its party.
        ready: when all who are chosen are free.
        setup_hours, run_hours: the calendar that is left for each stage.
    """

    end: int
    uncovered: int
    idle: int
    picks: dict[int, int]
    ready: int
    setup_hours: ScaledCalendar | None
    run_hours: ScaledCalendar | None


class _CrewSearch:
    """The search for a crew of the operation that comes next in a graph, whose times so far are in the `walk`."""

    def __init__(self, graph: Graph, walk: walking.Walk[int], operation: int, mode: int, wish: Crew) -> None:
        shop = graph.shop
        self._graph = graph
        self._walk = walk
        self._wish = wish
        self._operation = operation
        self._roles = shop.people.roles_in(operation, mode)
        self._room = shop.room(operation, mode)
        machine, duration, _ = shop.modes[operation][mode]
        self._setup_work = graph.changeover_if_next(operation, machine) + shop.setup(operation, mode)
        self._run_work = duration - shop.setup(operation, mode)
        needed = [index for index, role in enumerate(self._roles) if role.in_run or self._setup_work]
        self._in_turn = sorted(needed, key=lambda index: not self._roles[index].in_run)
        ready = max(walk.times[graph.last_on[machine]], walk.after(first_arrival_arcs(shop, operation)))
        self._start = _Partial(0, 0, 0, {}, ready, shop.calendars[machine], shop.calendars[machine])

    def _is_at_hand(self, resource: int) -> bool:
        """Return whether the work under way that holds the resource, if any, has its place in the graph."""
        first = self._graph.shop.people.first.get(resource, {})
        return self._operation in first or all(operation in self._graph.events for operation in first)

    def _free_by_block(self, party: int, role: Role) -> dict[range, int]:
        """Return when a party is free on each block of seats that the role may take."""
        graph = self._graph
        found = {}
        for start in range(0, SEATS, role.seats):
            block = range(start, start + role.seats)
            events = []
            for member in graph.shop.people.members[party]:
                if member in graph.seating.freed_by:
                    seats = graph.seating.fixed(self._operation, role, member) or block
                    events += [graph.seating.freed_by[member][seat] for seat in seats]
                else:
                    events.append(graph.freed_by[member])
            found[block] = max(self._walk.times[event] for event in events)
        return found

    def _free_at(self, party: int, role: Role) -> int:
        people = self._graph.shop.people
        if people.shared:
            return min(self._free_by_block(party, role).values())
        return max(self._walk.times[self._graph.freed_by[member]] for member in people.members[party])

    def seat(self, crew: Crew) -> None:
        """Wish for each share the seats that are free soonest, and among those the ones that stand idle least."""
        seating = self._graph.seating
        for role, party in zip(self._roles, crew):
            if party == NOBODY or role.seats == SEATS:
                continue
            free = self._free_by_block(party, role)
            best = min(free, key=lambda block: (max(self._start.ready, free[block]), -free[block]))
            for member in self._graph.shop.people.members[party]:
                seats = seating.fixed(self._operation, role, member) or tuple(best)
                seating.wished[Sitting(self._operation, member, role.in_run)] = seats

    def _foremost(self, choices: Iterable[int], ready: int, index: int) -> list[int]:
        """Return the best of those who have the same hours: free soonest, and then idle for the shortest time."""
        calendars = self._graph.shop.people.calendars
        wished = self._wish[index] if self._wish else NOBODY
        best: dict[ScaledCalendar | None, tuple[bool, int, int, int]] = {}
        for party in choices:
            free = self._free_at(party, self._roles[index])
            rank = (party != wished, max(ready, free), -free, party)
            if calendars[party] not in best or rank < best[calendars[party]]:
                best[calendars[party]] = rank
        return [party for *_, party in best.values()]

    def _with_one_more(self, crew: _Partial, *, with_all: bool) -> Iterator[_Partial]:
        shop = self._graph.shop
        index = self._in_turn[len(crew.picks)]
        role = self._roles[index]
        members = shop.people.members
        at_once = [party for other, party in crew.picks.items() if role.overlaps(self._roles[other])]
        taken = {member for party in at_once for member in members[party]}
        choices = [party for party in role.choices if taken.isdisjoint(members[party])]
        if shop.people.first:
            choices = [party for party in choices if all(map(self._is_at_hand, members[party]))]
        if not with_all:
            choices = self._foremost(choices, crew.ready, index)
        for party in choices:
            setup_hours = crew.setup_hours
            run_hours = crew.run_hours
            if role.in_setup:
                setup_hours = shop.shared_hours(setup_hours, party)
            if role.in_run:
                run_hours = shop.shared_hours(run_hours, party)
            if not has_room(setup_hours, 0) or not has_room(run_hours, self._room):
                continue
            free = self._free_at(party, role)
            ready = max(crew.ready, free)
            hours = run_hours if role.in_run else setup_hours
            work = self._setup_work * role.in_setup + self._run_work * role.in_run
            end = hours.finish(ready, work) if hours else ready + work
            if self._wish and self._wish[index] == party:
                end = -1
            uncovered = MOST_MEMBERS - len(members[party])
            yield _Partial(end, uncovered, ready - free, crew.picks | {index: party}, ready, setup_hours, run_hours)

    def _search(self, *, with_all: bool) -> Crew | None:
        """Fill each role with the best who is left, and go back only from a dead end."""
        open_ends = [self._start]
        while open_ends:
            crew = open_ends.pop()
            if len(crew.picks) == len(self._in_turn):
                return tuple(crew.picks.get(index, NOBODY) for index in range(len(self._roles)))
            longer = self._with_one_more(crew, with_all=with_all)
            open_ends += sorted(longer, key=lambda other: (other.end, other.uncovered, other.idle))[::-1]
        return None

    def best(self) -> Crew | None:
        """Return the crew. Only if the foremost of each set of hours make none, all are tried."""
        crew = self._search(with_all=False)
        if crew is None:
            return self._search(with_all=True)
        return crew


def _crew(graph: Graph, walk: walking.Walk[int], operation: int, mode: int, wish: Crew) -> Crew | None:
    """Return a crew for the operation if it comes next. Those in the `wish` are kept wherever they can be."""
    people = graph.shop.people
    roles = people.roles_in(operation, mode)
    if not people.first and not people.shared and all(role.in_run and len(role.choices) == 1 for role in roles):
        return tuple(role.choices[0] for role in roles)
    search = _CrewSearch(graph, walk, operation, mode, wish)
    crew = search.best()
    if crew and people.shared:
        search.seat(crew)
    return crew


def quickest_crew(graph: Graph, walk: walking.Walk[int], operation: int, mode: int) -> Crew:
    """Return a crew for the operation if it comes next. The work under way must have come before it."""
    crew = _crew(graph, walk, operation, mode, ())
    assert crew is not None, "the shop has checked that there is a crew"
    return crew


def _staffed_in_turn(shop: ScaledJobShop, plan: Sequencing, wishes: Sequence[Crew]) -> Sequencing | None:
    """Return the plan with crews, or `None` if some work comes too early for those who are on work under way."""
    graph = Graph(shop, plan.seats)
    walk = walking.Walk(walking.NOMINAL)
    crews: list[Crew] = [()] * shop.size
    for run in plan.runs():
        first = run[0]
        mode = plan.modes[first]
        if len(run) > 1:
            times = {member: shop.modes[member][plan.modes[member]] for member in run}
            walk.visit(graph.add_run(times, shop.room_of_run(run, plan.modes)))
            continue
        crew = _crew(graph, walk, first, mode, wishes[first])
        if crew is None:
            return None
        crews[first] = crew
        walk.visit(graph.add(first, mode, shop.modes[first][mode], crew))
    return attrs.evolve(plan, crews=crews, seats=graph.seating.taken)


def staffed(shop: ScaledJobShop, plan: Sequencing, wishes: Sequence[Crew]) -> Sequencing:
    """Return the plan with a crew for each operation, which is the one in `wishes` as far as that will do."""
    if not shop.people.roles:
        return plan
    found = _staffed_in_turn(shop, plan, wishes)
    if found is None:
        order = list(dict.fromkeys([*shop.under_way, *plan.order]))  # that work can always go first
        found = _staffed_in_turn(shop, attrs.evolve(plan, order=order), wishes)
    assert found is not None, "the shop has checked that there is a crew"
    return found
