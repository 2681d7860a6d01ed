"""A plan under random delays."""

from collections.abc import Iterator

import numpy as np

from cpmodels.delays.sampling import JobChances, Samples, Trial
from cpmodels.runtime.arrays import Floats
from cpmodels.timing.calendars import first_departures
from cpmodels.timing.uncertainty.chance import within
from cpmodels.timing.uncertainty.samples import Luck, Purpose
from cpmodels.timing.verdict import Verdict

_MOST_KEPT = 2**24  # jobs times samples


def sample(verdict: Verdict, trial: Trial) -> Samples:
    """Run a plan under random delays, and count how often each job meets its promise and its due date."""
    assumption = trial.of_operations()
    shop = verdict.shop
    objective = verdict.objective
    promises = verdict.promises
    within_promise = [0] * len(promises)
    within_due = [0] * len(promises)
    kept = np.zeros((len(promises), min(trial.samples, _MOST_KEPT // len(promises))))
    luck = Luck(trial.delays, trial.samples, trial.seed, Purpose.SIMULATION)

    def counted() -> Iterator[tuple[int, slice, Floats]]:
        for job, samples, completions in luck.completions(verdict.plan, verdict.graph):
            if job in shop.shipping:
                completions = first_departures(shop.shipping[job], completions)
            within_promise[job] += within(completions, promises[job])
            within_due[job] += within(completions, shop.due[job] or 0)
            room = kept[job, samples]
            room[:] = completions[: len(room)]
            yield job, samples, completions

    values = objective.value_each(trial.samples, counted())
    kept.sort()
    kept /= float(shop.scale)
    chances = {}
    for job, name in verdict.named_jobs.items():
        due = shop.due[job]
        chances[name] = JobChances(
            promise=shop.in_units(promises[job]),
            within_promise=within_promise[job] / trial.samples,
            due=None if due is None else shop.in_units(due),
            within_due=None if due is None else within_due[job] / trial.samples,
        )
    return Samples(
        values=values / float(objective.scale),
        quantity=verdict.quantity,
        guarantee=verdict.value(promises),
        assumption=assumption,
        jobs=chances,
        completions={name: kept[job] for job, name in verdict.named_jobs.items()},
    )
