"""Orders whose pieces no longer add up: after scrap, or once their quantity was raised."""

from cpmodels.planning.remainder.progress import Progress
from instances.jobs import Job
from instances.values import Time


def _finished_steps(progress: Progress, job: Job) -> list[str]:
    return [step.name for step in job.operations if step.name in progress.states and step.name in progress.finished]


def made_for(progress: Progress) -> dict[str, Time]:
    """Return by order the quantity that its finished steps have made, where no count says otherwise."""
    quantities = {}
    for job in progress.shop.jobs:
        if job.quantity is None:
            continue
        quantities[job.name] = job.quantity
        if _finished_steps(progress, job):
            quantities[job.name] = progress.old.memo.quantities.get(job.name, job.quantity)
    return quantities


def shortfalls(progress: Progress) -> dict[str, Time]:
    """Return by order how many pieces it will be short, for those that will. No step makes up for an earlier one."""
    counted: dict[str, Time] = {}
    for row in progress.bookings:
        if row.pieces_done is not None:
            counted[row.operation] = counted.get(row.operation, 0) + row.pieces_done
    uncounted = {row.operation for row in progress.bookings if row.pieces_done is None and row.end is not None}
    quantities = made_for(progress)
    short = {}
    for job in progress.shop.jobs:
        if job.quantity is None:
            continue
        made = [job.quantity]
        for name in _finished_steps(progress, job):
            is_counted = name in counted and name not in uncounted
            made.append(counted[name] if is_counted else quantities[job.name])
        if min(made) < job.quantity:
            short[job.name] = job.quantity - min(made)
    return short
