"""Bounds from certain problems, which are far easier than the robust one."""

import math
from fractions import Fraction
from typing import NamedTuple

import attrs

from cpmodels.core.rules import Rule
from cpmodels.modelling.arrangement import Arrangement, Link, Links
from cpmodels.modelling.network import Network
from cpmodels.modelling.run import ModelRun
from cpmodels.modelling.scaled import ScaledModel
from cpmodels.shops.scaled import least_mode
from cpmodels.timing.events import EventGraph
from cpmodels.timing.uncertainty.budget import outlook_at
from instances.models.first_stage import FirstStage

_FINE_STEPS = 1000  # to the makespan, at least, for stretched durations


def longest_paths(run: ModelRun) -> int | None:
    """Return a bound from the precedences that every plan has, as if nothing else held a task up."""
    shop = run.shop
    sure = [tasks for tasks in shop.activities if shop.is_sure(tasks)]
    times = list(shop.times)
    for tasks in sure:  # its first task stands for an alternative, and is as quick as the best
        times[tasks[0]] = least_mode([shop.times[task] for task in tasks])
    links: Links = {tasks[0]: [] for tasks in sure}
    for arc in shop.precedences:
        if arc.when is None and arc.lag >= 0 and shop.is_sure(arc.earlier) and shop.is_sure(arc.later):
            links[arc.later[0]].append(Link(arc.earlier[0], arc.lag, arc.from_start))
    relaxed = attrs.evolve(
        shop,
        task_release=[min(shop.task_release[other] for other in shop.activities[one]) for one in shop.activity_of],
        job_tasks=[[own[0] for own in sure if job.issuperset(own)] for job in map(set, shop.job_tasks)],
        stage=FirstStage(),
    )
    graph = Network(relaxed, Arrangement((), (), (), {}), links).graph(times)
    objective = run.objective.on(EventGraph(shop, graph.events, graph.completions, shop.cost_range[0]))
    if not objective.targets:
        return None
    budget = run.budget if run.goal.plain_budget and not run.criterion else 0
    least = objective.value(outlook_at(graph, budget).promises)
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

    Let θ be the greatest deviation that is not late in a path's worst case. With lengths p + max(0, d - θ) the path takes
    at most C - Γθ, for the makespan C and the budget Γ. So it fits C if those are stretched by C / (C - Γθ). Each task
    gets the least of these over all θ, which is at 0, at its own deviation, or at the greatest θ that can occur.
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
