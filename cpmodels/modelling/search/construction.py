"""Plans that need no search, and the plan that a schedule stands for."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

import attrs

from cpmodels.modelling import chains
from cpmodels.modelling.arrangement import Arrangement, Link, Links, links_of, precedence_links
from cpmodels.modelling.scaled import ABSENT, PRESENT, ScaledModel
from cpmodels.timing.objectives import Objective
from decomposition import Deadline
from instances.models.first_stage import Before

_LEAST_SECONDS_TO_CHOOSE = 1
_SHARE_TO_CHOOSE = 0.05  # of the time, for the user's own constraints


def with_arcs(
    shop: ScaledModel, plan: Arrangement, starts: Mapping[int, float], ends: Mapping[int, float]
) -> Arrangement:
    """Return the plan with the arcs that its capacities need, such that this schedule of its tasks still fits it."""
    if not shop.capacities:
        return plan
    order = sorted(starts, key=lambda task: (starts[task], ends[task]))
    by_end = sorted(order, key=ends.__getitem__)
    ended = list(accumulate((1 << task for task in by_end), initial=0))
    allowed = {}
    count = 0
    for task in order:
        while count < len(by_end) and ends[by_end[count]] <= starts[task]:
            count += 1
        allowed[task] = ended[count]
    return attrs.evolve(plan, arcs=chains.needed_arcs(shop, links_of(shop, plan), order, allowed, ends))


def _quickest_tasks(shop: ScaledModel, lengths: Sequence[int]) -> tuple[int, ...]:
    """Return who is present if nothing optional is, and each alternative takes what its sequences finish soonest."""
    sequences_of = defaultdict[int, list[int]](list)
    for number, sequence in enumerate(shop.sequences):
        for entry in sequence.entries:
            for task in entry.tasks:
                sequences_of[task].append(number)
    loads = [0] * len(shop.sequences)

    def burden(task: int) -> tuple[bool, int]:
        is_too_large = any(capacity.demands.get(task, 0) > capacity.capacity for capacity in shop.capacities)
        return is_too_large, lengths[task] + max([shop.task_release[task], *(loads[one] for one in sequences_of[task])])

    modes = [ABSENT] * shop.size
    for tasks in sorted((tasks for tasks in shop.activities if shop.is_sure(tasks)), key=len):
        task = min(tasks, key=burden)
        modes[task] = PRESENT
        for number in sequences_of[task]:
            loads[number] += lengths[task]
    return tuple(modes)


def _own_orders(shop: ScaledModel, plan: Arrangement, known: Mapping[int, int]) -> Iterator[tuple[int, int]]:
    """Yield the pairs of tasks whose order follows from the values of the user's variables."""
    for fact, index in shop.stage.facts.items():
        if isinstance(fact, Before):
            earlier = plan.chosen(shop.named_tasks[fact.earlier])
            later = plan.chosen(shop.named_tasks[fact.later])
            if earlier is not None and later is not None:
                yield (earlier, later) if known[index] else (later, earlier)


def _in_order(links: Links, priority: Mapping[int, tuple[float, ...]]) -> list[int]:
    """Return the tasks by their priority, the lowest first, but each after those that it waits for."""
    successors = defaultdict[int, list[int]](list)
    waiting = {}
    for task, own in links.items():
        earlier = {link.task for link in own if link.lag >= 0}
        waiting[task] = len(earlier)
        for other in earlier:
            successors[other].append(task)
    ready = sorted((priority[task], task) for task in links if not waiting[task])
    order = []
    while ready:
        _, task = heapq.heappop(ready)
        order.append(task)
        for other in successors[task]:
            waiting[other] -= 1
            if not waiting[other]:
                heapq.heappush(ready, (priority[other], other))
    return order + sorted((task for task in links if waiting[task]), key=priority.__getitem__)


def _latest_starts(shop: ScaledModel, objective: Objective, links: Links, lengths: Sequence[int]) -> dict[int, float]:
    """Return when each task must start if its jobs are to meet their targets, and it waits for nothing else."""
    no_target = max(objective.targets.values(), default=0) + shop.horizon
    latest: dict[int, float] = {task: no_target - lengths[task] for task in links}
    for job, target in objective.targets.items():
        for task in latest.keys() & shop.job_tasks[job]:
            latest[task] = min(latest[task], target - lengths[task])
    for task in reversed(_in_order(links, dict.fromkeys(links, ()))):
        for other, lag, from_start in links[task]:
            if lag >= 0:
                latest[other] = min(latest[other], latest[task] - lag - (0 if from_start else lengths[other]))
    return latest


def families(shop: ScaledModel, plan: Arrangement) -> dict[int, int]:
    """Return by task the lowest of those that precedences, blocking or a same order tie it to."""
    tied = [(arc.earlier, arc.later) for arc in shop.precedences]
    tied += [(entry.tasks, entry.until) for sequence in shop.sequences for entry in sequence.entries]
    for one, other in shop.same_order:
        tied += [
            (ours.tasks, theirs.tasks)
            for ours, theirs in zip(shop.sequences[one].entries, shop.sequences[other].entries)
        ]
    neighbours = defaultdict[int | None, set[int | None]](set)
    for ours, theirs in tied:
        first = plan.chosen(ours)
        second = plan.chosen(theirs)
        neighbours[first].add(second)
        neighbours[second].add(first)
    family: dict[int, int] = {}
    for root in plan.present:
        members = [root]
        for task in members:  # which grows meanwhile
            if task not in family:
                family[task] = root
                members += [other for other in neighbours[task] if other is not None]
    return family


def in_one_order(shop: ScaledModel, plan: Arrangement, order: Sequence[int]) -> Arrangement:
    """Return the plan in which every sequence serves the tasks in this order."""
    turns = {task: turn for turn, task in enumerate(order)}
    sequences = []
    for sequence in shop.sequences:
        chosen = {number: plan.chosen(entry.tasks) for number, entry in enumerate(sequence.entries)}
        in_turn = sorted((turns[task], number) for number, task in chosen.items() if task is not None)
        sequences.append(tuple(number for _, number in in_turn))
    return attrs.evolve(plan, sequences=tuple(sequences))


def _in_turn(shop: ScaledModel, plan: Arrangement, order: Sequence[int], lengths: Sequence[int]) -> Arrangement:
    """Return the plan in which every sequence and every capacity serves the tasks in this order."""
    plan = in_one_order(shop, plan, order)
    if not shop.capacities:
        return plan
    links = links_of(shop, plan)
    starts: dict[int, int] = {}
    ends: dict[int, int] = {}
    free = [[(0, capacity.capacity)] for capacity in shop.capacities]  # for each, when so many of its units are free
    for task in order:
        waits = [(starts if from_start else ends).get(other, 0) + lag for other, lag, from_start in links[task]]
        needs = [
            (units, capacity.demands[task])
            for units, capacity in zip(free, shop.capacities)
            if task in capacity.demands
        ]
        starts[task] = max([shop.task_release[task], *waits, *(_free_from(units, demand) for units, demand in needs)])
        ends[task] = starts[task] + lengths[task]
        for units, demand in needs:
            _occupy(units, demand, starts[task], ends[task])
    return with_arcs(shop, plan, starts, ends)


def _free_from(units: Sequence[tuple[int, int]], demand: int) -> int:
    """Return when so many units are free for good."""
    totals = accumulate(amount for _, amount in units)
    return next((time for (time, _), total in zip(units, totals) if total >= demand), 0)


def _occupy(units: list[tuple[int, int]], demand: int, start: int, end: int) -> None:
    """Take those units that have been free for the shortest time, and give them back at the end."""
    missing = demand
    for index in reversed(range(len(units))):
        time, amount = units[index]
        if time <= start:
            taken = min(missing, amount)
            units[index] = (time, amount - taken)
            missing -= taken
    units[:] = sorted((time, amount) for time, amount in (*units, (end, demand)) if amount)


def _choices(
    shop: ScaledModel, lengths: Sequence[int], deadline: Deadline
) -> tuple[Arrangement, dict[int, int]] | None:
    """Return who is present, as a plan with no orders yet, and the values of all the user's variables."""
    no_arcs = ((),) * len(shop.capacities)
    if not shop.stage.is_used:
        return Arrangement(_quickest_tasks(shop, lengths), (), no_arcs, {}), {}
    from cpmodels.modelling.models.presence import cheap_choices

    seconds = max(_LEAST_SECONDS_TO_CHOOSE, min(_SHARE_TO_CHOOSE * deadline.remaining, 10))
    found = cheap_choices(shop, lengths, Deadline(seconds))
    if found is None:
        return None
    modes, known = found
    return Arrangement(modes, (), no_arcs, {index: known[index] for index in shop.stage.own_names()}), known


def first_plans(shop: ScaledModel, objective: Objective, budget: int, deadline: Deadline) -> Iterator[Arrangement]:
    """Yield a plan that serves the most urgent task first, and one that serves whole families of tasks in turn.

    The second cannot deadlock by blocking, and keeps the same order everywhere. Either may break a negative lag.
    """
    lengths = [times.duration + (times.deviation // 2 if budget else 0) for times in shop.times]
    chosen = _choices(shop, lengths, deadline)
    if chosen is None:
        return
    plan, known = chosen
    links = precedence_links(shop, plan, known)
    latest = _latest_starts(shop, objective, links, lengths)
    family = families(shop, plan)
    urgency: dict[int, float] = {}
    for task, root in family.items():
        urgency[root] = min(latest[task], urgency.get(root, latest[task]))
    for earlier, later in _own_orders(shop, plan, known):
        links[later].append(Link(earlier))
    by_task = _in_order(links, {task: (latest[task],) for task in links})
    yield _in_turn(shop, plan, by_task, lengths)
    by_family = _in_order(links, {task: (urgency[family[task]], family[task], latest[task]) for task in links})
    if by_family != by_task:
        yield _in_turn(shop, plan, by_family, lengths)
