"""What a chart shows of a model's plan."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import attrs

from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.cyclic.evaluation import CyclicModelEvaluation
from cpmodels.modelling.evaluation import ModelEvaluation, Times
from cpmodels.modelling.scaled import OneOf, ScaledModel
from cpmodels.shops.evaluation import ShopEvaluation
from instances.models.words import Capacity
from instances.values import Time

Value = TypeVar("Value")


class Picture(NamedTuple):
    """What a chart shows of a plan. Tasks are the present ones, and no alternatives.

    Attributes:
        quantity: the objective, in words.
        durations, colours: by task, its time if it is not late, and the number of its first job or else its own.
        sequences, until: by sequence, its tasks in order; and for those that block it, the task that they wait for.
        cycle_ends: for a cyclic model, when each cycle ends that is shown.
    """

    quantity: str
    nominal: Times
    worst: Times
    durations: dict[str, Time]
    jobs: list[str]
    colours: dict[str, int]
    sequences: dict[str, list[str]]
    until: dict[str, dict[str, str]]
    capacities: list[Capacity]
    critical: Sequence[str]
    cycle_ends: Sequence[Time] = ()


def picture_of(evaluation: ModelEvaluation) -> Picture:
    nominal_times = evaluation._times_if(())
    worst_times = evaluation._times_if(evaluation.scenario)
    picture = _picture_of_plan(evaluation, evaluation._verdict.plan, nominal_times, worst_times)
    return picture._replace(capacities=list(evaluation._model._capacities.values()))


def _picture_of_plan(evaluation: ShopEvaluation, plan: Arrangement, planned: Times, worst: Times) -> Picture:
    """Return the picture without capacities."""
    shop = evaluation._shop
    assert isinstance(shop, ScaledModel)

    def name_of(tasks: OneOf) -> str:
        task = plan.chosen(tasks)
        return "" if task is None else shop.names[task]

    colours = {task: len(shop.own_jobs) if shop.own_jobs else shop.activity_of[task] for task in plan.present}
    for job, tasks in reversed(list(enumerate(shop.own_jobs))):
        colours |= dict.fromkeys(tasks, job)
    sequences = {}
    until = {}
    for sequence, order in zip(shop.sequences, plan.sequences):
        sequences[sequence.name] = [name_of(sequence.entries[entry].tasks) for entry in order]
        until[sequence.name] = {name_of(entry.tasks): name_of(entry.until) for entry in sequence.entries}
    return Picture(
        quantity=evaluation._quantity,
        nominal=planned,
        worst=worst,
        durations={shop.names[task]: shop.in_units(shop.times[task].duration) for task in plan.present},
        jobs=list(shop.job_names[: len(shop.own_jobs)]),
        colours={shop.names[task]: colour for task, colour in colours.items()},
        sequences=sequences,
        until=until,
        capacities=[],
        critical=evaluation.critical,
    )


def _occurrence(task: str, cycle: int) -> str:
    return f"{task} #{cycle}"


def cyclic_picture_of(evaluation: CyclicModelEvaluation, periods: int) -> Picture:
    """Return so many cycles of the steady state. The tasks are all occurrences that may show, with their numbers."""
    shop = evaluation._model.shop
    plan = evaluation._plan
    entries = [
        tuple(number for number, entry in enumerate(sequence.entries) if plan.chosen(entry.tasks) is not None)
        for sequence in shop.sequences
    ]
    planned = evaluation._times_if(())
    worst = evaluation._times_if(evaluation.scenario)
    once = _picture_of_plan(evaluation, attrs.evolve(plan, sequences=tuple(entries)), planned, worst)
    period = evaluation.objective
    latest = max([*planned.ends.values(), *worst.ends.values()], default=0)
    in_progress = math.ceil(latest / period) if period else 0
    cycles = range(1 - in_progress, periods + 1) if period else range(1, 2)

    def repeated(times: dict[str, Time]) -> dict[str, Time]:
        return {_occurrence(task, cycle): times[task] + (cycle - 1) * period for task in times for cycle in cycles}

    def occurrences(tasks: Sequence[str]) -> list[str]:
        return [_occurrence(task, cycle) for cycle in cycles for task in tasks]

    def for_each(by_task: dict[str, Value]) -> dict[str, Value]:
        return {_occurrence(task, cycle): by_task[task] for task in by_task for cycle in cycles}

    return once._replace(
        nominal=Times(repeated(planned.starts), repeated(planned.ends)),
        worst=Times(repeated(worst.starts), repeated(worst.ends)),
        durations=for_each(once.durations),
        colours=for_each(once.colours),
        sequences={name: occurrences(tasks) for name, tasks in once.sequences.items()},
        until={
            name: dict(zip(occurrences(list(takers)), occurrences(list(takers.values()))))
            for name, takers in once.until.items()
        },
        critical=occurrences(once.critical),
        cycle_ends=[cycle * period for cycle in range(1, periods + 1)],
    )
