"""A bound on a sum from groups of jobs, each solved exactly as if it had the shop to itself.

To take jobs out of a plan makes no other job later, as long as no changeover is quicker by way of a third family. So
the optima of groups that share no job add up to a bound. Each round tries groups that are larger by one job.
"""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from fractions import Fraction

import attrs

from cpmodels.core.goal import Goal
from cpmodels.jobshop.bounds import paths_and_loads
from cpmodels.jobshop.models.cp.sequences import MachineSequence
from cpmodels.jobshop.portfolio import proofs
from cpmodels.jobshop.run import JobShopRun
from decomposition import OutOfTimeError
from instances.jobs import Job
from instances.shop import JobShop

_FIRST_SIZE = 3


def _alone(problem: JobShop, names: Collection[str], *, with_changeovers: bool) -> JobShop:
    """Return the shop with only these jobs, which no longer wait for any other."""
    jobs = [job for job in problem.jobs if job.name in names]
    all_steps = {step.name for step in problem.operations}
    steps = {step.name for job in jobs for step in job.operations}

    def is_kept(name: str) -> bool:
        return name in steps if name in all_steps else name in names

    def on_its_own(job: Job) -> Job:
        operations = [attrs.evolve(step, after=filter(is_kept, step.after)) for step in job.operations]
        return attrs.evolve(job, operations=operations)

    used = {mode.machine for job in jobs for step in job.operations for mode in step.modes}
    rules = [rule for rule in problem.machine_rules if rule.name in used]
    return JobShop(
        map(on_its_own, jobs),
        machines=[attrs.evolve(rule, first=filter(steps.__contains__, rule.first)) for rule in rules],
        changeovers=[row for row in problem.changeovers if with_changeovers and row.machine in (None, *used)],
    )


class Subsets:
    """The rounds of one run. Each call of `grow` takes up where the last left off."""

    def __init__(self, run: JobShopRun) -> None:
        self._run = run
        self._size = _FIRST_SIZE
        self._least = run.objective.costs(paths_and_loads.least_promises(run.shop, run.budget))
        self._jobs = self._in_turn()
        self._keeps_changeovers = not any(
            MachineSequence(run.shop, machine).has_shortcuts for machine in range(len(run.shop.machines))
        )

    def _in_turn(self) -> list[int]:
        """Return the jobs that count, such that neighbours get in each other's way, and the weightiest come first."""
        objective = self._run.objective
        return sorted(objective.targets, key=lambda job: objective.targets[job] / math.sqrt(objective.weights[job]))

    def _bound_for(self, jobs: Sequence[int], conflicts: int) -> tuple[Fraction, bool]:
        """Return a bound on what these jobs cost, in the run's steps, and whether it is their optimum."""
        run = self._run
        names = {run.shop.job_names[job] for job in jobs}
        problem = _alone(run.problem, names, with_changeovers=self._keeps_changeovers)
        goal = Goal(budget=min(run.budget, len(problem.operations)), objective_name=run.objective.name)
        inner = JobShopRun(problem, goal, run.settings.with_workers(1), run.deadline, None)
        inner.hide_phases()
        inner.begin()
        for plan in (inner.adapted(run.export(run.search.best()[0])), *inner.first_plans()):
            inner.search.offer(plan)
        if inner.fits(proofs.exact_size(inner)):
            with suppress(OutOfTimeError):
                proofs.prove(inner, inner.deadline, inner.settings, {"conflicts": conflicts})
        alone = sum(self._least[job] for job in jobs)
        return max(Fraction(alone), Fraction(inner.lower * run.scale, inner.scale)), inner.settled

    def grow(self, conflicts: int) -> None:
        """Try ever larger groups, for as long as each is solved within so many conflicts."""
        run = self._run
        while self._size < len(self._jobs) and not run.search.done:
            groups = [self._jobs[first : first + self._size] for first in range(0, len(self._jobs), self._size)]
            total = Fraction(sum(self._least.values()))
            unsolved = 0
            for group in groups:
                if len(group) > 1 and not run.search.done:
                    bound, is_solved = self._bound_for(group, conflicts)
                    total += bound - sum(self._least[job] for job in group)
                    unsolved += not is_solved
                    run.search.raise_bound(math.ceil(total))
            if unsolved:
                return
            self._size += 1
