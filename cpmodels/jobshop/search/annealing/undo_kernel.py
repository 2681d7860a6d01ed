"""Keeping a move, or undoing it. A kernel: see `runtime.compiled`.

There are two plans. A move changes the *trial* plan, and is then either copied to the *kept* plan or undone from it.
"""

from cpmodels.jobshop.search.annealing.anneal_tables import NO_OPERATION, Tables, signed
from cpmodels.jobshop.search.annealing.lot_tables import APART, JOIN, MATE, Lots
from cpmodels.jobshop.search.annealing.plan_arrays import (
    FIRST_CHANGED,
    LAST_CHANGED,
    STALE,
    TOUCHED,
    Choices,
    Plan,
    Work,
)
from cpmodels.jobshop.search.annealing.rows_kernel import milestone_row, setup_row


def copy_row(source: Plan, copy: Plan, work: Work, row: int) -> None:
    work.has_changed[row] = False
    for layer in range(source.times.shape[1]):
        copy.times[row, layer] = source.times[row, layer]
    for sample in range(source.samples.shape[1]):
        copy.samples[row, sample] = source.samples[row, sample]


def copy_operation(lots: Lots | None, source: Plan, copy: Plan, work: Work, operation: int) -> None:
    """Make `copy` equal to `source` in all that a move chooses or a booking finds for the operation."""
    copy.modes[operation] = source.modes[operation]
    copy.previous[operation] = source.previous[operation]
    copy.begins[operation] = source.begins[operation]
    copy.price[operation] = source.price[operation]
    copy_row(source, copy, work, operation)
    for role in range(source.crews.shape[1]):
        copy.crews[operation, role] = source.crews[operation, role]
        copy.freed[operation, role] = source.freed[operation, role]
    if lots is not None or source.crews.shape[1]:
        copy_row(source, copy, work, setup_row(source, operation))
    if lots is not None:
        copy.joins[operation] = source.joins[operation]
        for column in range(source.runs.shape[1]):
            copy.runs[operation, column] = source.runs[operation, column]
        for milestone in range(lots.first_milestone[operation + 1] - lots.first_milestone[operation]):
            copy_row(source, copy, work, milestone_row(lots, source, operation, milestone))


def copy_changes(shop: Tables, lots: Lots | None, source: Plan, copy: Plan, work: Work) -> None:
    """Make `copy` equal to `source` again. Then nothing is touched or stale."""
    size = len(copy.order)
    counters = work.counters
    for place in range(counters[FIRST_CHANGED], counters[LAST_CHANGED] + 1):
        copy.order[place] = source.order[place]
        copy.place[source.order[place]] = place

    for index in range(counters[TOUCHED]):
        node = signed(work.touched[index])
        work.is_touched[node] = False
        copy.following[node] = source.following[node]
        if node < size:
            work.is_stale[node] = False
            copy_operation(lots, source, copy, work, node)
            job = shop.job[node]
            work.guess[job] = 0
            for level in range(source.promise.shape[1]):
                copy.promise[job, level] = source.promise[job, level]

    counters[TOUCHED] = 0
    counters[STALE] = 0
    counters[FIRST_CHANGED] = size
    counters[LAST_CHANGED] = -1


def record_choices(plan: Plan, best: Choices) -> None:
    """Copy the plan's choices to `best`, with its ovens' runs as they have come out."""
    for index in range(len(plan.order)):
        best.order[index] = plan.order[index]
        best.modes[index] = plan.modes[index]
        best.joins[index] = APART if plan.runs[index, MATE] == NO_OPERATION else JOIN
        for role in range(plan.crews.shape[1]):
            best.crews[index, role] = plan.crews[index, role]
