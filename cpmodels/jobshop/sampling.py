"""A plan under random delays."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cpmodels.core.goal import Goal
from cpmodels.core.sampling import Delays, Floats, JobChances, Samples
from cpmodels.jobshop import timing
from cpmodels.jobshop.changeovers import START
from cpmodels.jobshop.evaluation import evaluate
from cpmodels.jobshop.timing import Timetable
from instances.shop import JobShop

_CELLS_AT_A_TIME = 2**22


class _Sampler:
    """Forgets an operation's ends once nothing needs them, so that many samples fit in memory at a time."""

    def __init__(self, timetable: Timetable) -> None:
        self._timetable, shop, order = timetable, timetable.shop, timetable.plan.order
        self._last_of_job = {shop.job_of[operation]: operation for operation in order}
        last_reader: dict[int, int] = {}
        for operation in order:
            job = shop.job_of[operation]
            finals = shop.finals[job] if self._last_of_job[job] == operation else ()
            last_reader |= dict.fromkeys((*shop.before[operation], timetable.previous[operation], *finals), operation)
        self._spent = defaultdict[int, list[int]](list)
        for operation in last_reader.keys() - {START}:
            self._spent[last_reader[operation]].append(operation)
        held = np.cumsum([1 - len(self._spent[operation]) for operation in order]).max()
        self.batch = max(1, _CELLS_AT_A_TIME // max(len(shop.jobs) + len(shop.machines), int(held)))

    def completions(self, delays: Delays, samples: int) -> Iterator[tuple[int, Floats]]:
        """Each job with its completions. They are in steps, in which a float holds a whole delay exactly."""
        timetable, ends = self._timetable, {START: np.zeros(samples)}
        for operation in timetable.plan.order:
            _, duration, deviation = timetable.modes[operation]
            length = float(duration) + float(deviation) * delays.shares(samples)
            ends[operation] = timetable.finish(operation, timetable.ready(operation, ends, np.maximum), length)
            if self._last_of_job[job := timetable.shop.job_of[operation]] == operation:
                yield job, timing.completion(timetable.shop, job, ends, np.maximum)
            for other in self._spent[operation]:
                del ends[other]


def sample(problem: JobShop, plan: object, goal: Goal, delays: Delays) -> Samples:
    assumption, check = delays.of_operations(), evaluate(problem, plan, goal)
    objective, promises, shop = check._objective, check._outlook.promises, check._timetable.shop
    sampler, batches = _Sampler(check._timetable), []
    within_promise, within_due = [0] * len(shop.jobs), [0] * len(shop.jobs)
    for done in range(0, delays.samples, sampler.batch):
        count = min(sampler.batch, delays.samples - done)
        values = np.full(count, 0.0 if objective.is_sum else -np.inf)
        for job, completions in sampler.completions(delays, count):
            within_promise[job] += int(np.count_nonzero(completions <= promises[job]))
            within_due[job] += int(np.count_nonzero(completions <= (shop.due[job] or 0)))
            if job in objective.targets:
                values = (np.add if objective.is_sum else np.maximum)(values, objective.cost(job, completions))
        batches.append(values / objective.scale)
    jobs = {
        job.name: JobChances(
            promise=check.promises[job.name],
            within_promise=kept / delays.samples,
            due=job.due,
            within_due=None if job.due is None else met / delays.samples,
        )
        for job, kept, met in zip(problem.jobs, within_promise, within_due)
    }
    return Samples(np.concatenate(batches), objective.in_words, check.objective, assumption, jobs)
