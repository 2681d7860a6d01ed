"""Plans that need no search, under any rules: each free machine takes the most urgent work.

For the sums the rule is apparent tardiness cost (Vepsäläinen and Morton 1987), with changeovers after Lee, Bhaskaran
and Pinedo (1997). For the maxima it is the longest way still to go.
"""

import heapq
import math
from bisect import insort
from itertools import takewhile
from typing import NamedTuple, TypeAlias

from cpmodels.jobshop.bounds import paths
from cpmodels.jobshop.data.people import Crew
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph, arrival_arcs, first_arrival_arcs
from cpmodels.jobshop.plans import staffing
from cpmodels.shops.scaled import Lengths, ScaledMode, Sequencing
from cpmodels.shops.search.dispatching import operations_on_a_long_path
from cpmodels.timing import walking
from cpmodels.timing.objectives import Cost, Objective
from instances.memory import collector_paused

# How far into its two queues a machine looks, so that a choice takes the same time on a shop of any size.
_WAITING_SEEN = 40
_COMING_SEEN = 3
_JOBS_A_ROUND = 100
_FLOW_ALLOWANCE = 2  # the rest of a job is expected to take so many times its work
_MISS_PENALTY = 10.0  # what a job loses in urgency once it is sure to be late, where only that counts
_LEAST_WEIGHT = 1e-9  # in place of 0, which has no logarithm

# The entries of the queues are plain tuples, since named ones take several times as long to make.
_Coming: TypeAlias = tuple[int, int, int]  # arrival, operation, mode
_Waiting: TypeAlias = tuple[float, int, int]  # base urgency, operation, mode
_Decision: TypeAlias = tuple[int, int]  # time, machine


class PriorityRule(NamedTuple):
    """The parameters of dispatching. Times are in mean lengths of an operation.

    Attributes:
        look_ahead: the slack at which a job is e times less urgent.
        lost_time_weight: how much lost time counts: changeovers, idling, and a slow machine.
        own_length_weight: from 0 to 1, how much an operation's own length counts, against that of the rest of its job.
    """

    look_ahead: float
    lost_time_weight: float
    own_length_weight: float


USUAL = (
    PriorityRule(look_ahead=14, lost_time_weight=1.5, own_length_weight=0.7),
    PriorityRule(look_ahead=3, lost_time_weight=1.5, own_length_weight=0.3),
)


def _inherited_weights(shop: ScaledJobShop, objective: Objective) -> list[int]:
    """Return each operation's weight. A part matters as much as its own job, or as any that it goes into."""
    weights = [objective.weights.get(job, 0) for job in shop.job_of]
    for operation in reversed(shop.in_order):
        for successor in shop.after[operation]:
            weights[operation] = max(weights[operation], weights[successor])
    return weights


class Urgency:
    """How much an operation gains from starting now, on a logarithmic scale.

    Attributes:
        shortest: by operation, its length in its quickest mode.
        mean_length: the mean of those.
        base: by operation, its urgency when it has no slack.
        slack_until, slack_weight: by operation, when its slack is used up; and what each step of slack takes off.
    """

    def __init__(self, shop: ScaledJobShop, objective: Objective, rule: PriorityRule, lengths: Lengths) -> None:
        self.shortest = list(map(min, lengths))
        self.mean_length = max(1.0, sum(self.shortest) / shop.size)
        self._only_misses_count = objective.shape is Cost.MISS
        certain = shop.with_lengths(lengths)
        tails = [row[0] for row in paths.tails(certain, objective.targets, 0)]
        all_due_at_0 = dict.fromkeys(range(len(shop.jobs)), 0)
        work_after = [row[0] for row in paths.tails(certain, all_due_at_0, 0)]
        work_left = [length + after for length, after in zip(self.shortest, work_after)]
        # After its latest start, an operation makes some job pass its target. Its slack ends sooner, as work queues.
        self._latest_start = [-tail - length for tail, length in zip(tails, self.shortest)]
        self.slack_until = [start - (_FLOW_ALLOWANCE - 1) * work for start, work in zip(self._latest_start, work_left)]
        look_ahead = rule.look_ahead * self.mean_length
        if objective.is_sum:
            self.slack_weight = 1 / look_ahead
            self.base = []
            own = rule.own_length_weight
            for weight, length, work in zip(_inherited_weights(shop, objective), self.shortest, work_left):
                weight_a_step = (weight or _LEAST_WEIGHT) / (length + 1) ** own / (work + 1) ** (1 - own)
                self.base.append(math.log(weight_a_step))
        else:
            self.slack_weight = 0.0
            self.base = [-start / look_ahead for start in self._latest_start]

    def at(self, operation: int, now: int) -> float:
        """Return the operation's urgency at this time."""
        if self._only_misses_count and now > self._latest_start[operation]:
            return self.base[operation] - _MISS_PENALTY
        slack = max(0, self.slack_until[operation] - now)
        return self.base[operation] - slack * self.slack_weight


def expected_lengths(shop: ScaledJobShop, budget: int) -> Lengths:
    """Return each duration with the share of its deviation that the budget gives to an operation on a long path."""
    on_path = operations_on_a_long_path(shop)
    late = min(on_path, budget)
    return shop.lengths(lambda mode: mode.duration + mode.deviation * late // on_path)


class _Booking(NamedTuple):
    """A way to start an operation next."""

    end: int
    mode: int
    crew: Crew


class _Dispatcher:
    """The shop as it runs. An operation queues at each of its machines once its predecessors have started.

    It is *coming* until its part arrives, and *waiting* from then on. When it starts, its entries stay in the queues,
    and are dropped as machines meet them.
    """

    def __init__(self, shop: ScaledJobShop, budget: int, objective: Objective, rule: PriorityRule) -> None:
        self._shop = shop
        self._lengths = expected_lengths(shop, budget)
        self._urgency = Urgency(shop, objective, rule, self._lengths)
        self._lost_time_weight = rule.lost_time_weight / self._urgency.mean_length
        self._graph = Graph(shop)
        self._walk = walking.Walk(walking.NOMINAL)
        self._decisions: list[_Decision] = []  # a heap, in which only each machine's `_next_decision` counts
        self._order: list[int] = []
        self._joined: set[int] = set()
        # By machine:
        self._pinned = [list(reversed(first)) for first in shop.first]  # the next is last
        self._coming: list[list[_Coming]] = [[] for _ in shop.machines]  # a heap
        self._waiting: list[list[_Waiting]] = [[] for _ in shop.machines]  # the most urgent is last
        self._next_decision: list[int | None] = [None for _ in shop.machines]
        # By operation:
        self._arrivals: dict[int, int] = {}  # only while it is in the queues
        self._unstarted_predecessors = list(map(len, shop.before))
        self._modes = [0] * shop.size
        self._crews: list[Crew] = [()] * shop.size

    def _wake(self, machine: int, time: int) -> None:
        """Have the machine look at its queues, at the first moment from `time` on at which it is free and open."""
        time = max(time, self._walk.times[self._graph.last_on[machine]])
        calendar = self._shop.calendars[machine]
        if calendar:
            time = calendar.finish(time, 1) - 1  # this is its opening, but `finish` has a short cut
        planned = self._next_decision[machine]
        if planned is None or time < planned:
            self._next_decision[machine] = time
            heapq.heappush(self._decisions, (time, machine))

    def _enqueue(self, operation: int) -> None:
        """Announce the operation to each of its machines."""
        arrival = self._walk.after(first_arrival_arcs(self._shop, operation))
        self._arrivals[operation] = arrival
        for index, mode in enumerate(self._shop.modes[operation]):
            heapq.heappush(self._coming[mode.machine], (arrival, operation, index))
            self._wake(mode.machine, arrival)

    def _candidates(self, machine: int, now: int) -> list[_Waiting | _Coming]:
        """Return the machine's most urgent waiting operations, and some that come soon. If none waits, return none."""
        coming = self._coming[machine]
        waiting = self._waiting[machine]
        queued = self._arrivals
        while coming:
            arrival, operation, mode = coming[0]
            if arrival > now and operation in queued:
                break
            heapq.heappop(coming)
            insort(waiting, (self._urgency.base[operation], operation, mode))
        candidates: list[_Waiting | _Coming] = []
        while waiting and len(candidates) < _WAITING_SEEN:
            entry = waiting.pop()
            _, operation, _ = entry
            if operation in queued:
                candidates.append(entry)
        if not candidates:
            return []
        waiting += reversed(candidates)
        for entry in coming[:_COMING_SEEN]:
            _, operation, _ = entry
            if operation in queued:
                candidates.append(entry)
        return candidates

    def _choose(self, machine: int, now: int) -> int | None:
        """Return the operation that the machine would start next, or `None` if it has to wait."""
        arrivals = self._arrivals
        pinned = self._pinned[machine]
        if pinned:
            if pinned[-1] in arrivals:
                return pinned[-1]
            return None
        changeover_between = self._shop.changeovers.between
        last = self._graph.last_on[machine]
        urgency = self._urgency
        chosen = None
        highest = -math.inf
        for _, operation, mode in self._candidates(machine, now):
            lost = max(changeover_between(machine, last, operation), arrivals[operation] - now)
            lost += self._lengths[operation][mode] - urgency.shortest[operation]
            priority = urgency.at(operation, now) - self._lost_time_weight * lost
            if priority > highest:
                chosen = operation
                highest = priority
        return chosen

    def _times(self, operation: int, mode: int) -> ScaledMode:
        """Return the mode with the length that is expected of it."""
        return ScaledMode(self._shop.modes[operation][mode].machine, self._lengths[operation][mode], 0)

    def _booking(self, operation: int, mode: int) -> _Booking:
        """Return the quickest crew, and when the operation would end, were it started next in this mode."""
        crew = staffing.quickest_crew(self._graph, self._walk, operation, mode)
        self._walk.visit(self._graph.events_if_next(operation, mode, self._times(operation, mode), crew))
        return _Booking(self._walk.times[operation], mode, crew)

    def _best_booking(self, operation: int) -> _Booking:
        """Return what ends the operation soonest, on a machine that has no other pinned work to do first."""
        allowed = []
        for index, mode in enumerate(self._shop.modes[operation]):
            pinned = self._pinned[mode.machine]
            if not pinned or pinned[-1] == operation:
                allowed.append(index)
        if len(allowed) == 1:  # with nothing to compare, the end is not needed
            return _Booking(0, allowed[0], staffing.quickest_crew(self._graph, self._walk, operation, allowed[0]))
        return min(self._booking(operation, index) for index in allowed)

    def _run_with(self, operation: int, mode: int) -> dict[int, int]:
        """Return the members of an oven's next run with their modes: this operation, and what is there and fits."""
        shop = self._shop
        oven = shop.modes[operation][mode].machine
        members = {operation: mode}
        if self._pinned[oven]:
            for other in takewhile(shop.ovens.must_join.__contains__, reversed(self._pinned[oven][:-1])):
                members[other] = 0
            return members
        begins = max(self._arrivals[operation], self._walk.times[self._graph.last_on[oven]])
        for _, other, other_mode in self._candidates(oven, begins):
            if other in members or self._walk.after(arrival_arcs(shop, other)) > begins:
                continue
            if not shop.obstacle_to_run([*members, other], members | {other: other_mode}):
                members[other] = other_mode
        return members

    def _start(self, operation: int) -> None:
        """Start the operation on the machine that has it done soonest, which need not be the one that chose it."""
        _, mode, crew = self._best_booking(operation)
        machine = self._shop.modes[operation][mode].machine
        members = {operation: mode}
        if machine in self._shop.ovens.capacity:
            members = self._run_with(operation, mode)
            self._joined.update(members.keys() - {operation})
            times = {member: self._times(member, index) for member, index in members.items()}
            self._walk.visit(self._graph.add_run(times, self._shop.room_of_run(list(members), members)))
        else:
            self._walk.visit(self._graph.add(operation, mode, self._times(operation, mode), crew))
            self._crews[operation] = crew
        for member, index in members.items():
            self._modes[member] = index
            self._order.append(member)
            del self._arrivals[member]
            if self._pinned[machine]:
                self._pinned[machine].pop()
        self._next_decision[machine] = None
        self._wake(machine, 0)
        for member in members:
            for successor in self._shop.after[member]:
                self._unstarted_predecessors[successor] -= 1
                if not self._unstarted_predecessors[successor]:
                    self._enqueue(successor)

    def run(self) -> Sequencing:
        """Run all operations, and return the plan that results."""
        for operation, predecessors in enumerate(self._shop.before):
            if not predecessors:
                self._enqueue(operation)
        for operation in self._shop.under_way:
            self._start(operation)
        while self._decisions:
            now, machine = heapq.heappop(self._decisions)
            if self._next_decision[machine] != now:
                continue
            self._next_decision[machine] = None
            chosen = self._choose(machine, now)
            if chosen is not None:
                self._start(chosen)
                self._wake(machine, now)  # it is still free, if the operation went elsewhere
            elif self._coming[machine] and not self._pinned[machine]:
                next_arrival, _, _ = self._coming[machine][0]
                self._wake(machine, next_arrival)
        crews = self._crews if self._shop.people.roles else ()
        seats = self._graph.seating.taken
        return Sequencing(self._modes, self._order, crews=crews, joined=frozenset(self._joined), seats=seats)


def dispatch(shop: ScaledJobShop, budget: int, objective: Objective, rule: PriorityRule) -> Sequencing:
    """Return the plan that results if each free machine chooses its next operation by the rule."""
    with collector_paused():
        return _Dispatcher(shop, budget, objective, rule).run()


def in_haste(shop: ScaledJobShop, objective: Objective) -> Sequencing:
    """Return a plan that takes no timing to make: whole jobs by their targets, each step on its least loaded machine.

    Among some jobs with near targets, those of one family go together.
    """
    by_target = sorted(range(len(shop.jobs)), key=lambda job: objective.targets.get(job, math.inf))
    turn = {job: place // _JOBS_A_ROUND for place, job in enumerate(by_target)}
    keys: dict[int, tuple[int, int]] = {}
    for operation in shop.in_order:
        own = (turn[shop.job_of[operation]], shop.changeovers.family[operation])
        keys[operation] = max([own, *(keys[other] for other in shop.before[operation])])
    order = sorted(keys, key=keys.__getitem__)
    loads = [0] * len(shop.machines)
    modes = [0] * shop.size
    for operation in order:
        ends = [loads[mode.machine] + mode.duration for mode in shop.modes[operation]]
        modes[operation] = ends.index(min(ends))
        loads[shop.modes[operation][modes[operation]].machine] = min(ends)
    return Sequencing(modes, order)
