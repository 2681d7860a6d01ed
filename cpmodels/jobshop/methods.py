"""The job shop's methods. A model is loaded only when it runs, as `auto` may do without."""

from functools import partial

from cpmodels.core.options import CCG, CP
from cpmodels.core.run import Exportable, Method, Methods
from cpmodels.jobshop import scopes
from cpmodels.jobshop.portfolio import at_a_chance, auto, earlier
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import local
from cpmodels.shops.ccg import pairing_methods


def _model(name: str, run: JobShopRun, *options: CP) -> None:
    from cpmodels.jobshop.models.catalogue import MODELS

    MODELS[name](run, *options)


def _export(name: str, run: JobShopRun) -> Exportable:
    from cpmodels.jobshop.models.catalogue import to_export

    return to_export(name, run)


def _local(run: JobShopRun) -> None:
    if run.goal.is_sampled:
        at_a_chance.solve(run)
    else:
        local.solve(run)


def _auto(run: JobShopRun) -> None:
    if run.goal.is_sampled:
        at_a_chance.solve(run)
    elif run.goal.numbers:
        from cpmodels.jobshop.portfolio import by_numbers

        by_numbers.solve(run)
    elif run.criterion:
        from cpmodels.jobshop.portfolio import by_scenarios

        by_scenarios.solve(run)
    elif not run.goal.plain_budget:
        from cpmodels.jobshop.portfolio import other_sets

        other_sets.solve(run)
    elif run.goal.constraints:
        from cpmodels.jobshop.portfolio import constrained

        constrained.solve(run)
    else:
        auto.solve(run)


def _ccg(run: JobShopRun, options: CCG) -> None:
    from cpmodels.jobshop.models.catalogue import PAIRINGS

    PAIRINGS.solve(run, options)


def _load_all() -> None:
    from cpmodels.jobshop.models import catalogue  # noqa: F401
    from cpmodels.jobshop.portfolio import phases  # noqa: F401


_NAMED = {
    "auto": Method(
        "local search, bounds and exact models together",
        _auto,
        [scopes.AUTO],
        second_aim=earlier.prefer_earlier_promises,
    ),
    "compact": Method(
        "one CP-SAT layer for each number of late operations", partial(_model, "compact"), [scopes.COMPACT]
    ),
    "local": Method(
        "local search alone: tabu search, or annealing where the shop has further rules", _local, [scopes.LOCAL]
    ),
    "cp": Method("Juvin's CP model, with start times for every scenario", partial(_model, "cp"), [scopes.EXTENDED_CP]),
    "milp": Method(
        "Juvin's MILP, with start times for every scenario", partial(_model, "milp"), [scopes.EXTENDED_MILP]
    ),
    **pairing_methods(scopes.MASTERS, scopes.SUBPROBLEMS, _ccg),
}

METHODS = Methods(
    _NAMED,
    with_own_parts=_ccg,
    masters=scopes.MASTERS,
    subproblems=scopes.SUBPROBLEMS,
    load=_load_all,
    exports={name: partial(_export, name) for name in ("compact", "cp", "milp")},
)
