"""The arcs that keep the capacities: a literal for each pair of activities that a plan may put one behind the other.

Where the minimal forbidden sets can be listed, each gets a clause: one of its pairs is ordered. Otherwise the units of
the capacity flow along the ordered pairs (Artigues, Michelon and Reusser 2003).
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, permutations

from cpmodels.modelling import chains
from cpmodels.modelling.arrangement import Arrangement, Link, Links, Pair, links_of, sure_links
from cpmodels.modelling.chains import Before, bits, members_of
from cpmodels.modelling.models.algebra import Algebra, Expression, Literal, Values, is_set
from cpmodels.modelling.models.forbidden_sets import minimal_forbidden_sets
from cpmodels.modelling.models.orders import Wait, keep_acyclic
from cpmodels.modelling.models.presence import Presence
from cpmodels.modelling.models.window import TooLargeError, Window
from cpmodels.modelling.scaled import ScaledCapacity, ScaledModel
from decomposition import Deadline

_MOST_STEPS = 300_000  # to list the forbidden sets of one capacity
_MOST_STEPS_IN_A_WINDOW = 20_000


def _kept_links(shop: ScaledModel, window: Window) -> Links:
    """Return by activity the fewest ends to wait for, so that the plan's chains stay unless they are open."""
    links: Links = {activity: [] for activity in range(len(shop.activities))}
    kept: Before = {}  # by task
    inside = bits(task for activity in window.inside for task in shop.activities[activity])
    movers = bits(task for activity in window.movers for task in shop.activities[activity])

    def turn(task: int) -> int:
        return window.turns[shop.activity_of[task]]

    for task in sorted(window.links, key=turn):
        missing = window.before[task]
        if movers >> task & 1:
            missing &= ~inside
        elif inside >> task & 1:
            missing &= ~movers
        kept[task] = 0
        for candidates in (bits(link.task for link in window.links[task]), missing):
            for other in sorted(members_of(candidates & missing & ~kept[task]), key=turn, reverse=True):
                if not kept[task] >> other & 1:
                    links[shop.activity_of[task]].append(Link(shop.activity_of[other]))
                    kept[task] |= kept.get(other, 0) | 1 << other
    return links


class Capacities:
    """The literals of all capacities. With `by_times` there are none: cumulatives keep the one scenario's times.

    Attributes:
        waits: what the activities wait for.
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
        self._ordered: dict[Pair, Literal] = {}
        self.waits: list[Wait] = []
        if not shop.capacities:
            return
        self._links = sure_links(shop)
        if window:
            for activity, links in _kept_links(shop, window).items():
                self._links[activity] += links
                self.waits += [Wait(link.task, activity) for link in links]
        if by_times:
            return
        order = sorted(self._links, key=window.turns.__getitem__) if window else list(self._links)
        self._before = chains.chains_of(self._links, order)
        together = self._may_run_together()
        listed: set[frozenset[int]] = set()
        for capacity in shop.capacities:
            deadline.check()
            demands = {task: demand for task, demand in capacity.demands.items() if task in together}
            steps = _MOST_STEPS_IN_A_WINDOW if window else _MOST_STEPS
            sets = minimal_forbidden_sets(demands, capacity.capacity, together, steps)
            if sets is None and window:
                raise TooLargeError
            if sets is None:
                self._add_flow(capacity, deadline)
            for tasks in sets or ():
                if frozenset(tasks) not in listed:
                    listed.add(frozenset(tasks))
                    self._forbid(tasks)
        self._add_waits()

    def _are_ordered(self, one: int, other: int) -> bool:
        return bool(self._before[other] >> one & 1 or self._before[one] >> other & 1)

    def _may_run_together(self) -> dict[int, int]:
        """Return by task that may take part in a forbidden set the others that it could run with."""
        shop = self._shop
        users = {task for capacity in shop.capacities for task in capacity.demands}
        users = {task for task in users if self._presence.of_task[task] is not False}
        if self._window:  # the sets that are far from it are as they were
            inside = self._window.inside
            users = {
                task for task in users if not all(self._are_ordered(shop.activity_of[task], one) for one in inside)
            }
        together = dict.fromkeys(users, 0)
        for one, other in combinations(users, 2):
            first = shop.activity_of[one]
            second = shop.activity_of[other]
            if first != second and not self._are_ordered(first, second):
                together[one] |= 1 << other
                together[other] |= 1 << one
        for sequence in shop.sequences:
            in_turn = bits(task for entry in sequence.entries for task in entry.tasks)
            for task in users.intersection(members_of(in_turn)):
                together[task] &= ~in_turn
        for capacity in shop.capacities:
            for one, other in combinations(users.intersection(capacity.demands), 2):
                if together[one] >> other & 1 and capacity.demands[one] + capacity.demands[other] > capacity.capacity:
                    self._forbid([one, other])
                    together[one] ^= 1 << other
                    together[other] ^= 1 << one
        return together

    def _goes_first(self, earlier: int, later: int) -> Literal:
        """Return the literal that one activity is put behind another."""
        if self._are_ordered(earlier, later):
            return bool(self._before[later] >> earlier & 1)
        if self._window and not self._window.is_open(earlier, later):
            return False
        if (earlier, later) not in self._ordered:
            names = self._shop.activity_names
            self._ordered[earlier, later] = self._algebra.boolean(f"arc[{names[earlier]},{names[later]}]")
        return self._ordered[earlier, later]

    def _forbid(self, tasks: Sequence[int]) -> None:
        pairs = permutations([self._shop.activity_of[task] for task in tasks], 2)
        self._algebra.any_of(
            [self._goes_first(*pair) for pair in pairs], [self._presence.of_task[task] for task in tasks]
        )

    def _add_flow(self, capacity: ScaledCapacity, deadline: Deadline) -> None:
        shop = self._shop
        algebra = self._algebra
        most: dict[int, int] = {}
        terms: dict[int, list[Expression]] = {}
        for task, demand in capacity.demands.items():
            activity = shop.activity_of[task]
            most[activity] = max(demand, most.get(activity, 0))
            terms.setdefault(activity, []).append(demand * self._presence.of_task[task])
        from_stock = {activity: algebra.quantity(0, demand) for activity, demand in most.items()}
        taken = {activity: [units] for activity, units in from_stock.items()}
        given: dict[int, list[Expression]] = {activity: [] for activity in most}
        for giver, taker in permutations(most, 2):
            deadline.check()
            is_ordered = self._goes_first(giver, taker)
            if is_ordered is not False:
                units = algebra.quantity(0, min(most[giver], most[taker]))
                algebra.at_least(0, units, [algebra.negated(is_ordered)])
                given[giver].append(units)
                taken[taker].append(units)
        algebra.at_least(capacity.capacity, algebra.total(from_stock.values()))
        for activity, own in terms.items():
            algebra.at_least(algebra.total(taken[activity]), algebra.total(own))
            algebra.at_least(algebra.total(own), algebra.total(given[activity]))

    def _add_waits(self) -> None:
        shop = self._shop
        timeless = {activity for activity, tasks in enumerate(shop.activities) if shop.may_take_no_time(tasks)}
        arcs = []
        for (earlier, later), literal in self._ordered.items():
            self.waits.append(Wait(earlier, later, when=[literal]))
            if timeless >= {earlier, later}:
                arcs.append((earlier, later, [literal]))
            elif earlier < later and (later, earlier) in self._ordered:
                self._algebra.any_of([], [literal, self._ordered[later, earlier]])
        if arcs:
            sure = [pair for pair in permutations(timeless, 2) if self._before[pair[1]] >> pair[0] & 1]
            keep_acyclic(self._algebra, [*arcs, *((earlier, later, []) for earlier, later in sure)])

    def hints(self, plan: Arrangement, before: Before) -> Iterator[tuple[Literal, bool]]:
        """Yield each literal with whether the plan, whose chains are `before`, has that order."""
        chosen = [plan.chosen(tasks) for tasks in self._shop.activities]
        for (earlier, later), literal in self._ordered.items():
            first = chosen[earlier]
            second = chosen[later]
            yield literal, first is not None and second is not None and bool(before[second] >> first & 1)

    def arcs_in(
        self, values: Values, plan: Arrangement, starts: Mapping[int, float], ends: Mapping[int, float]
    ) -> tuple[tuple[Pair, ...], ...]:
        """Return those arcs of a solution that its capacities need. The times are by task, in any one scenario."""
        shop = self._shop
        if not shop.capacities:
            return ()
        # An absent activity still passes a chain on, as its first task.
        stand_in = [tasks[0] if (task := plan.chosen(tasks)) is None else task for tasks in shop.activities]
        own = links_of(shop, plan)
        links: Links = {task: list(own.get(task, ())) for task in stand_in}
        for wait in self.waits:
            if all(is_set(literal, values) for literal in wait.when):
                links[stand_in[wait.later]].append(Link(stand_in[wait.earlier]))
        allowed = chains.chains_of(links, sorted(links, key=lambda task: starts.get(task, 0)))
        order = sorted(own, key=lambda task: (starts[task], allowed[task].bit_count()))
        return chains.needed_arcs(shop, own, order, allowed, ends)
