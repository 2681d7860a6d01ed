"""A plan under random delays."""

import numpy as np

from cpmodels.core.goal import Goal
from cpmodels.core.sampling import JobChances, Samples, Trial
from cpmodels.timing.uncertainty.chance import within
from cpmodels.timing.uncertainty.samples import Luck, Purpose
from cpmodels.timing.verdict import Verdict
from instances.shop import JobShop

_MOST_KEPT = 2**24  # jobs times samples


def sample(problem: JobShop, plan: object, goal: Goal, trial: Trial) -> Samples:
    """Run the plan under random delays, and count how often each job meets its promise and its due date."""
    assumption = trial.of_operations()
    verdict = Verdict.of(problem, plan, goal)
    shop = verdict.shop
    objective = verdict.objective
    promises = verdict.worst.promises
    within_promise = [0] * len(shop.jobs)
    within_due = [0] * len(shop.jobs)
    values = np.full(trial.samples, 0 if objective.is_sum else -np.inf, float)
    kept = np.zeros((len(shop.jobs), min(trial.samples, _MOST_KEPT // len(shop.jobs))))
    luck = Luck(trial.delays, trial.samples, trial.seed, Purpose.SIMULATION)
    for job, samples, completions in luck.completions(verdict.plan, verdict.graph):
        within_promise[job] += within(completions, promises[job])
        within_due[job] += within(completions, shop.due[job] or 0)
        room = kept[job, samples]
        room[:] = completions[: len(room)]
        if job not in objective.targets:
            continue
        if objective.is_sum:
            values[samples] += objective.cost_each(job, completions)
        else:
            values[samples] = np.maximum(values[samples], objective.cost_each(job, completions))
    kept.sort()
    kept /= float(shop.scale)
    chances = {}
    for job, order in enumerate(problem.jobs):
        due_date_met = None
        if order.due is not None:
            due_date_met = within_due[job] / trial.samples
        promise_met = within_promise[job] / trial.samples
        chances[order.name] = JobChances(shop.in_units(promises[job]), promise_met, order.due, due_date_met)
    return Samples(
        values=values / float(objective.scale),
        quantity=objective.in_words,
        guarantee=verdict.value(promises),
        assumption=assumption,
        jobs=chances,
        completions=dict(zip(shop.job_names, kept)),
    )
