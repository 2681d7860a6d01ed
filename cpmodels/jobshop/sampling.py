"""A plan under random delays."""

import numpy as np

from cpmodels.core.arrays import Floats
from cpmodels.core.goal import Goal
from cpmodels.core.sampling import Delays, JobChances, Samples
from cpmodels.jobshop.timing import ForgetfulWalk
from cpmodels.jobshop.uncertainty.samples import SampleLayers
from cpmodels.jobshop.verdict import Verdict
from instances.shop import JobShop

_CELLS_AT_A_TIME = 2**22


def sample(problem: JobShop, plan: object, goal: Goal, delays: Delays) -> Samples:
    """Run the plan under random delays, and count how often each job meets its promise and its due date."""
    assumption = delays.of_operations()
    verdict = Verdict.of(problem, plan, goal)
    shop = verdict.shop
    objective = verdict.objective
    promises = verdict.worst.promises
    walk = ForgetfulWalk(verdict.graph)
    batch = max(1, _CELLS_AT_A_TIME // max(len(shop.jobs) + len(shop.machines), walk.most_held))
    within_promise = [0] * len(shop.jobs)
    within_due = [0] * len(shop.jobs)

    def values_of_batch(count: int) -> Floats:
        values = np.zeros(count)
        if not objective.is_sum:
            values -= np.inf
        for job, completions in walk.completions(SampleLayers(count, lambda _: delays.shares(count))):
            within_promise[job] += int(np.count_nonzero(completions <= promises[job]))
            within_due[job] += int(np.count_nonzero(completions <= (shop.due[job] or 0)))
            if job not in objective.targets:
                continue
            if objective.is_sum:
                values += objective.cost_each(job, completions)
            else:
                values = np.maximum(values, objective.cost_each(job, completions))
        return values / objective.scale

    batches = [values_of_batch(min(batch, delays.samples - done)) for done in range(0, delays.samples, batch)]
    chances = {}
    for number, job in enumerate(problem.jobs):
        due_date_met = None
        if job.due is not None:
            due_date_met = within_due[number] / delays.samples
        promise_met = within_promise[number] / delays.samples
        chances[job.name] = JobChances(shop.in_units(promises[number]), promise_met, job.due, due_date_met)
    return Samples(np.concatenate(batches), objective.in_words, verdict.value(promises), assumption, chances)
