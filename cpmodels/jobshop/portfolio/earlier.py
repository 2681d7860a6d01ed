"""The second aim: once the objective is settled, prefer earlier promises among the plans that are as good."""

from collections.abc import Sequence
from contextlib import suppress

import attrs

from cpmodels.core.rules import Rule, Scope
from cpmodels.jobshop import scopes
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search.annealing import engine
from cpmodels.jobshop.search.annealing.landscape import Landscape
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.shops.scaled import Sequencing
from cpmodels.timing.objectives import Objective
from decomposition import Deadline, OutOfTimeError, Request

_WITH_SLACK = ("tardiness", "late_jobs")  # the objectives to which an early job is no better than one just in time


def _limits(run: JobShopRun, promises: Sequence[int]) -> dict[int, int]:
    """Return for each job that counts how late it may be promised without costing more."""
    return {job: max(target, promises[job]) for job, target in run.objective.targets.items()}


def _by_cp(run: JobShopRun, start: Sequencing, promises: Sequence[int], deadline: Deadline) -> Sequencing | None:
    from cpmodels.jobshop.models.cp import compact
    from cpmodels.jobshop.models.cp.choice import new_model

    shop = attrs.evolve(run.shop, weight=[1] * len(promises))
    flow_time = Objective.of(shop, "flow_time")
    value = flow_time.value(promises)
    with suppress(OutOfTimeError):
        model = new_model(shop, flow_time, value, deadline, run.settings.with_workers(1))
        compact.add_layers(model, run.budget)
        for job, limit in _limits(run, promises).items():
            model.cp.add(model.objective.promises[job] <= limit)
        return model.solve(Request(deadline, start, value), {"conflicts": TUNING.earlier.conflicts}).plan
    return None


def _by_annealing(run: JobShopRun, start: Sequencing, promises: Sequence[int], deadline: Deadline) -> Sequencing:
    """Return the plan after a short cooling in which early promises are all that there is to gain."""
    tuning = TUNING.earlier
    limits = _limits(run, promises)
    overrun = Objective("tardiness", limits, dict.fromkeys(limits, 1), run.shop.scale)
    landscape = Landscape.of(run.shop, run.budget, overrun, start)
    style = attrs.evolve(
        engine.usual_style(landscape).at(tuning.temperatures),
        sweeps=min(tuning.sweeps, tuning.most_effort / run.shop.size**2),
        promise_rate=tuning.promise_rate,
        critical_share=0,
        has_ramps=False,
        dispatches=False,
    )
    return engine.Annealing(landscape, style, start, lambda _: None, run.settings.seed).after_one_call(deadline)


def _applies(run: JobShopRun, scope: Scope) -> bool:
    is_plain = scope.handles(run.rules) and Rule.SUMS in run.rules and run.goal.plain_budget
    return is_plain and run.objective.name in _WITH_SLACK and not run.coarser_grid


def prefer_earlier_promises(run: JobShopRun, deadline: Deadline) -> None:
    """Replace the run's plan by one that is as good, and whose promises are earlier on the whole."""
    tuning = TUNING.earlier
    if not _applies(run, scopes.EARLIER_PROMISES):
        return
    start, _ = run.search.best()
    promises = run.reported_outlook(start).promises
    found = None
    if run.shop.size <= tuning.by_cp and run.model_size(run.budget + 1) <= tuning.most_constraints:
        found = _by_cp(run, start, promises, deadline)
    elif engine.worth_starting(deadline):
        found = _by_annealing(run, start, promises, deadline)
    if found and sum(run.reported_outlook(found).promises) < sum(promises):
        run.search._exchange(found)
