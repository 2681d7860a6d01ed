"""Bounds from certain problems, which are far easier than the robust one."""

import heapq
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs

from cpmodels.core.rules import Rule
from cpmodels.modelling.arrangement import Arrangement, Link, Links
from cpmodels.modelling.network import Network
from cpmodels.modelling.run import ModelRun
from cpmodels.modelling.scaled import OneOf, ScaledModel
from cpmodels.shops.scaled import ScaledMode, least_mode
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.events import EventGraph
from cpmodels.timing.uncertainty.budget import outlook_at
from cpmodels.timing.uncertainty.outlook import nominal
from instances.models.first_stage import FirstStage

_FINE_STEPS = 1000  # to the makespan, at least, for stretched durations


def _what_every_plan_has(shop: ScaledModel) -> tuple[Network, list[ScaledMode]]:
    """Return the precedences that every plan has, and times that none beats. Its first task stands for an activity."""
    sure = [tasks for tasks in shop.activities if shop.is_sure(tasks)]
    times = list(shop.times)
    for tasks in sure:
        times[tasks[0]] = least_mode([shop.times[task] for task in tasks])
    links: Links = {tasks[0]: [] for tasks in sure}
    for arc in shop.precedences:
        if arc.when is None and arc.lag >= 0 and shop.is_sure(arc.earlier) and shop.is_sure(arc.later):
            links[arc.later[0]].append(Link(arc.earlier[0], arc.lag, arc.from_start))
    relaxed = attrs.evolve(
        shop,
        task_release=[min(shop.task_release[other] for other in shop.activities[one]) for one in shop.activity_of],
        job_tasks=[
            [task for task in links.keys() & job if job >= set(_siblings(shop, task))]
            for job in map(set, shop.job_tasks)
        ],
        stage=FirstStage(),
    )
    return Network(relaxed, Arrangement((), (), (), {}), links), times


def _siblings(shop: ScaledModel, task: int) -> OneOf:
    return shop.activities[shop.activity_of[task]]


def _tails(network: Network, times: Sequence[ScaledMode]) -> dict[int, int]:
    """Return by task how long the work takes that must follow its end."""
    tails = dict.fromkeys(network.order, 0)
    for task in reversed(network.order):
        for other, lag, from_start in network.links[task]:
            if not from_start:
                tails[other] = max(tails[other], lag + times[task].duration + tails[task])
    return tails


def _longest_load(shop: ScaledModel, network: Network, times: Sequence[ScaledMode], budget: int) -> int:
    """Return the most that a sequence or a capacity needs for its sure tasks, with their least head and tail."""
    ends = nominal(network.graph(times)).times
    tails = _tails(network, times)
    resources = [
        ({entry.tasks[0]: 1 for entry in one.entries if shop.is_sure(entry.tasks)}, 1) for one in shop.sequences
    ]
    for _, demands, capacity in shop.capacities:
        least = {task: min(demands.get(other, 0) for other in _siblings(shop, task)) for task in tails}
        resources.append(({task: demand for task, demand in least.items() if demand}, capacity))
    longest = 0
    for demands, capacity in resources:
        if demands and capacity:
            delays = heapq.nlargest(budget, (demand * times[task].deviation for task, demand in demands.items()))
            work = sum(demand * times[task].duration for task, demand in demands.items()) + sum(delays)
            head = min(ends[task] - times[task].duration for task in demands)
            longest = max(longest, head + math.ceil(Fraction(work, capacity)) + min(tails[task] for task in demands))
    return longest


def without_a_solver(run: ModelRun) -> int | None:
    """Return a bound from the longest paths and, for the makespan, from the loads; if any job is sure to count."""
    shop = run.shop
    network, times = _what_every_plan_has(shop)
    graph = network.graph(times)
    objective = run.objective.on(EventGraph(shop, graph.events, graph.completions, shop.cost_range[0]))
    if not objective.targets:
        return None
    budget = run.budget if run.has_a_compact_model else 0
    least = objective.value(outlook_at(graph, budget).promises)
    if objective.is_makespan:
        least = max(least, objective.constant + _longest_load(shop, network, times, budget))
    return run.criterion.bound_from(least) if run.criterion else least


class Stretched(NamedTuple):
    """Certain `lengths` and the `makespan` that they must fit, both in steps that are `factor` times finer."""

    lengths: list[int]
    factor: int
    makespan: int


def _greatest_threshold(shop: ScaledModel, budget: int, makespan: int) -> int:
    """Return the greatest deviation that a path within the makespan can have on time, beside `budget` late tasks."""
    for threshold in sorted({times.deviation for times in shop.times}, reverse=True):
        late = sorted(times.duration + times.deviation for times in shop.times if times.deviation >= threshold)
        on_time = min(times.duration for times in shop.times if times.deviation == threshold)
        if len(late) > budget and sum(late[:budget]) + on_time <= makespan:
            return threshold
    return 0


def stretched(shop: ScaledModel, budget: int, makespan: int) -> Stretched:
    """Return lengths under which a plan still fits the makespan, if its worst case does. No lag may be negative.

    Let θ be the greatest deviation that is not late in a path's worst case. With lengths p + max(0, d - θ) the path
    takes at most C - Γθ, for the makespan C and the budget Γ. So it fits C if those are stretched by C / (C - Γθ). Each
    task gets the least of these over all θ, which is at 0, at its own deviation, or at the greatest θ that can occur.
    """
    most = _greatest_threshold(shop, budget, makespan)
    factor = math.ceil(_FINE_STEPS / max(1, makespan)) if most else 1
    lengths = []
    for _, duration, deviation in shop.times:
        threshold = min(deviation, most)
        length = Fraction(duration + deviation)
        if makespan > budget * threshold:
            length = min(length, Fraction(makespan * (duration + deviation - threshold), makespan - budget * threshold))
        elif not duration + deviation - threshold:
            length = Fraction(0)
        lengths.append(math.floor(length * factor))
    return Stretched(lengths, factor, makespan * factor)


def can_stretch(run: ModelRun) -> bool:
    """Return whether stretched durations hold for the run, which needs a budget and the makespan."""
    is_plain = run.goal.plain_budget and run.robust and run.objective.is_makespan
    return is_plain and Rule.NEGATIVE_LAGS not in run.rules


def stretched_below(run: ModelRun, value: int) -> Stretched:
    """Return the lengths that every plan fits whose value is below this one."""
    return stretched(run.shop, run.budget, max(0, value - 1 - run.least_in_one))


def deciding_scenario(run: ModelRun) -> Scenario | None:
    """Return a scenario that sets the value of every plan which beats the best, if there is such a one.

    That is the one with everything late, once no better plan has a path with more tasks than the budget.
    """
    if run.only_scenario is not None:
        return run.only_scenario
    if can_stretch(run) and not _greatest_threshold(run.shop, run.budget, run.upper - 1 - run.least_in_one):
        return Scenario.all_late(run.shop)
    return None
