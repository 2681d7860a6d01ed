"""CP-SAT's part in `auto`: models whose optimum bounds the robust one from below, or equals it."""

from typing import Any

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.jobshop import bounds
from cpmodels.jobshop.models import compact
from cpmodels.jobshop.models.cp import CpModel
from cpmodels.jobshop.run import JobShopRun
from cpmodels.shops.scaled import Lengths, Sequencing
from decomposition import Deadline, Request


def _certain_model(run: JobShopRun, lengths: Lengths, horizon: int, deadline: Deadline, settings: Settings) -> CpModel:
    model = CpModel(run.shop, horizon, deadline, settings)
    model.add_certain(lengths)
    model.add_load_bounds(lengths)
    return model


def _bound_by(run: JobShopRun, model: CpModel, **effort: Any) -> None:
    """Solve a relaxation of the plans that beat the best one."""
    upper = run.upper
    request: Request[Sequencing] = Request(model.deadline, None, upper, run.lower)
    proposal = model.reporting_to(run.search).solve(request, **effort)
    if proposal.exhausted or proposal.bound is not None:
        run.search.raise_bound(upper if proposal.bound is None else min(upper, proposal.bound))


def is_certain(run: JobShopRun) -> bool:
    """Whether the plans that beat the best one all have their worst case when everything is late."""
    return not run.shop.robust or bounds.all_late_is_exact(run.shop, run.upper)


def stand_in(run: JobShopRun, threshold: int, settings: Settings, **effort: Any) -> Sequencing | None:
    """A good plan from a shop without uncertainty, in which each deviation counts by what it exceeds `threshold`."""
    lengths, plan = run.shop.lengths_beyond(threshold), run.search.best()[0]
    horizon = run.makespan(plan, lengths)
    model = _certain_model(run, lengths, horizon, run.deadline, settings)
    proposal = model.offering_to(run.search).solve(Request(run.deadline, plan), **effort)
    if threshold == 0 and proposal.bound is not None and is_certain(run):
        run.search.raise_bound(min(run.upper, proposal.bound))
    return proposal.plan


def scenario_bound(run: JobShopRun, lengths: Lengths, deadline: Deadline, settings: Settings, **effort: Any) -> None:
    """No plan's worst case is below the optimum of one scenario."""
    _bound_by(run, _certain_model(run, lengths, run.upper, deadline, settings), **effort)


def _add_worst_load(model: CpModel, pairs: list[tuple[int, int]], margins: dict[int, int], crowd: int) -> None:
    """With c of these operations on their machine, the g largest deviations are at least g/c of all: a row for each c.

    `margins` gives for each g the time that the machine cannot use; and `crowd` is the most that c can be.
    """
    cp, uses = model.model, [model.assignment.uses[operation][mode] for operation, mode in pairs]
    modes = [model.shop.modes[operation][mode] for operation, mode in pairs]
    for count in range(max(1, min(*margins, crowd)), crowd + 1):
        at_most = cp.new_bool_var("") if count < crowd else cp.new_constant(1)
        cp.add(sum(uses) <= count).only_enforce_if(at_most)
        cp.add(sum(uses) > count).only_enforce_if(~at_most)
        for late, margin in margins.items():
            if count == crowd or count >= late > 0:
                load = cpsat.total(zip(uses, (count * m.duration + min(late, count) * m.deviation for m in modes)))
                cp.add(load + count * margin <= count * model.makespan).only_enforce_if(at_most)


def _add_worst_loads(model: CpModel) -> None:
    """Redundant: each machine's load with its share of the budget, between its least head and tail."""
    shop, most = model.shop, min(model.shop.budget // 2, 3)
    heads, tails = bounds.heads_and_tails(shop, most)
    for pairs in filter(None, shop.candidates):
        for subset in bounds.subsets(pairs, [row[-1] for row in heads], [row[-1] for row in tails]):
            model.deadline.check()
            margins = {m.budget: m.time for m in bounds.margins_of(subset, heads, tails, shop.budget)}
            crowd = bounds.most_operations(
                [[shop.modes[o][mode]] for o, mode in subset], shop.budget, model.horizon + 1
            )
            _add_worst_load(model, subset, margins, max(1, crowd))


def prove(run: JobShopRun, deadline: Deadline, settings: Settings, **effort: Any) -> None:
    """The exact model: the all-late shop where that is the worst case, and otherwise the compact one."""
    shop = run.shop
    if is_certain(run):
        scenario_bound(run, shop.lengths_in(shop.uncertain if shop.budget else ()), deadline, settings, **effort)
        return
    model = CpModel(shop, run.upper - 1, deadline, settings)
    compact.add_layers(model, shop.budget)
    _add_worst_loads(model)
    _bound_by(run, model, **effort)
