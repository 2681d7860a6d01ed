"""`auto` for a model: certain stand-ins, bounds from certain problems, neighbourhoods, and then a proof."""

from collections.abc import Sequence
from contextlib import suppress
from statistics import median

import attrs

from cpmodels.core.options import CCG
from cpmodels.core.phases import named_phase
from cpmodels.modelling.models.catalogue import PAIRINGS, reporting, solve_until_it_runs, useful_budget
from cpmodels.modelling.models.masters import CpMaster
from cpmodels.modelling.run import ModelRun
from cpmodels.modelling.search import bounds, neighbourhood
from cpmodels.shops.extended import solve_once
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, OutOfTimeError, Request

_STAND_IN_CONFLICTS = 3000
_STAND_IN_SHARE = 0.1
_BOUND_SHARE = 0.15
_FIRST_SEARCH_SHARE = 0.25
_FIRST_PATIENCE = 12
_FIRST_PROOF_CONFLICTS = 3000
_WIDE_GAP = 0.1  # beyond this a proof is unlikely, and the search gets most of the time
_SMALL = 12  # activities; such a model is proved at once


def _share(run: ModelRun, share: float) -> Deadline:
    return run.deadline.within(share * run.deadline.remaining)


def _stand_in(run: ModelRun, lengths: Sequence[int]) -> None:
    """Offer the best plan that is quickly found for the certain problem with these lengths."""
    deadline = _share(run, _STAND_IN_SHARE)
    with suppress(OutOfTimeError):
        master = CpMaster(run, deadline, by_times=True)
        master.add_lengths(lengths)
        master.parameters = {"conflicts": _STAND_IN_CONFLICTS}
        plan = master.solve(Request(deadline)).plan
        if plan is not None:
            run.search.offer(plan)


def _stand_ins(run: ModelRun) -> None:
    """Plan for everything late, and for only the part of each deviation beyond a threshold."""
    shop = run.shop
    usual = int(median(shop.times[task].deviation for task in shop.uncertain))
    for threshold in dict.fromkeys([0, usual]):
        if not run.search.done:
            with named_phase("a certain stand-in" if threshold else "everything late"):
                _stand_in(run, [duration + max(0, deviation - threshold) for _, duration, deviation in shop.times])


def _one_scenario(run: ModelRun, scenario: Scenario, deadline: Deadline) -> None:
    """Solve the problem of one scenario, whose optimum is a bound."""
    with suppress(OutOfTimeError), named_phase("one scenario"):
        master = CpMaster(run, deadline, by_times=True, horizon=run.latest_end)
        master.add(scenario)
        solve_once(run, lambda request: reporting(run, master).solve(attrs.evolve(request, deadline=deadline)))


def _stretched_bound(run: ModelRun, deadline: Deadline) -> None:
    """Raise the bound to each value below which the stretched problem has no plan. The first try is the best plan's."""
    reached = run.upper + 1  # at this value the stretched problem has a plan, or is too hard
    value = run.upper
    while run.lower < value < reached and not deadline.expired:
        stretched = bounds.stretched_below(run, value)
        share = deadline.within(deadline.remaining / 2)
        master = CpMaster(run, deadline, by_times=True)
        master.require_to_fit(*stretched)
        proposal = master.solve(Request(share, stop_early=True))
        if proposal.plan is not None:
            run.search.offer(proposal.plan)
        if proposal.exhausted:
            run.search.raise_bound(min(value, run.upper))
        else:
            reached = value
        value = run.upper if run.upper < min(value, reached) else (run.lower + reached + 1) // 2


def _bounds(run: ModelRun) -> None:
    if bounds.can_stretch(run):
        with suppress(OutOfTimeError), named_phase("stretched durations"):
            _stretched_bound(run, _share(run, _BOUND_SHARE))
    elif run.search.plan and not (run.criterion and run.criterion.is_mean):
        plan = run.search.plan
        scenario = run.for_master(plan, run.filled(plan, run.worst_scenarios(plan)[0]))
        _one_scenario(run, scenario, _share(run, _BOUND_SHARE))


def _search(run: ModelRun, deadline: Deadline, patience: int) -> None:
    if run.search.plan is not None and not run.search.done:
        with named_phase("neighbourhoods"):
            neighbourhood.improve(run, deadline, patience, run.settings.workers)


def _prove(run: ModelRun) -> None:
    if run.only_scenario is not None:
        _one_scenario(run, run.only_scenario, run.deadline)
    if run.search.done:
        return
    if not run.goal.plain_budget or run.criterion:
        with named_phase("scenario generation"):
            PAIRINGS.solve(run, CCG())
        return
    with named_phase("the compact model"):
        master = CpMaster(run, horizon=run.latest_end)
        master.add_budget(useful_budget(run))
        if bounds.can_stretch(run) and run.search.plan is not None:
            master.require_to_fit(*bounds.stretched_below(run, run.upper))
        solve_until_it_runs(run, master)


def solve(run: ModelRun) -> None:
    """Search until there is a proof, or no time left."""
    with named_phase("the longest paths"):
        least = bounds.longest_paths(run)
        if least is not None:
            run.search.raise_bound(least)
    if len(run.shop.activities) > _SMALL:
        if run.only_scenario is None and run.shop.uncertain:
            _stand_ins(run)
        _bounds(run)
        _search(run, _share(run, _FIRST_SEARCH_SHARE), _FIRST_PATIENCE)
    if not run.search.done:
        _prove(run)
    _search(run, run.deadline, 10**9)
