"""The job shop's methods. A model is loaded only when it runs, as `auto` may do without."""

from functools import partial

from cpmodels.core.options import CCG, CP
from cpmodels.core.run import Exportable, Method, Methods
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import auto
from cpmodels.shops.ccg import pairing_methods


def _model(name: str, run: JobShopRun, *options: CP) -> None:
    from cpmodels.jobshop.models.catalogue import MODELS

    MODELS[name](run, *options)


def _export(name: str, run: JobShopRun) -> Exportable:
    from cpmodels.jobshop.models.catalogue import to_export

    return to_export(name, run)


def _auto(run: JobShopRun) -> None:
    if run.goal.plain_budget and not run.goal.constraints:
        auto.solve(run)
    else:
        from cpmodels.jobshop.search import special

        special.solve(run)


def _ccg(run: JobShopRun, options: CCG) -> None:
    from cpmodels.jobshop.models.catalogue import PAIRINGS

    PAIRINGS.solve(run, options)


def _load_all() -> None:
    from cpmodels.jobshop.models import catalogue  # noqa: F401
    from cpmodels.jobshop.search import portfolio  # noqa: F401


_NAMED = {
    "auto": Method("local search, bounds and exact models together", _auto),
    "compact": Method("one CP-SAT layer for each number of late operations", partial(_model, "compact")),
    "local": Method("local search alone: tabu search, or annealing where the shop has further rules", auto.local),
    "cp": Method("Juvin's CP model, with start times for every scenario", partial(_model, "cp")),
    "milp": Method("Juvin's MILP, with start times for every scenario", partial(_model, "milp")),
    **pairing_methods(("cp", "milp"), ("dp", "milp", "cp"), _ccg),
}

METHODS = Methods(_NAMED, _ccg, _load_all, {name: partial(_export, name) for name in ("compact", "cp", "milp")})
