"""A model's methods, and the rules that each handles. A solver is loaded only when one runs."""

from functools import partial

from cpmodels.core.options import CCG, CP
from cpmodels.core.rules import Rule, Scope
from cpmodels.core.run import OWN, Exportable, Method, Methods
from cpmodels.modelling.run import ModelRun
from cpmodels.shops.ccg import pairing_methods

_MODELS = {Rule.NEGATIVE_LAGS, Rule.LATENESS, Rule.SUMS}
_BUDGETS = _MODELS | {Rule.LIMITS, Rule.WORST_SUM}
_FIXED_SETS = _BUDGETS | {Rule.LISTED, Rule.MEAN, Rule.CVAR, Rule.REGRET}
_ALL_SETS = _FIXED_SETS | {Rule.OWN_SET}
_STAGE = {Rule.SECOND_STAGE}

_MASTERS = {
    "cp": Scope("the CP master", _ALL_SETS | _STAGE),
    "milp": Scope("the MILP", _ALL_SETS),
    OWN: Scope("a master of your own", _BUDGETS | _STAGE | {Rule.LISTED, Rule.OWN_SET}),
}
_SUBPROBLEMS = {
    "dp": Scope("the dp subproblem", _ALL_SETS | _STAGE),
    "milp": Scope("the milp subproblem", _BUDGETS),
    "cp": Scope("the cp subproblem", _BUDGETS | _STAGE),
    OWN: Scope("a subproblem of your own", _BUDGETS | _STAGE | {Rule.LISTED, Rule.OWN_SET}),
}


def _auto(run: ModelRun) -> None:
    from cpmodels.modelling.search import auto

    if run.shop.second_stages:
        _ccg(run, CCG())
    else:
        auto.solve(run)


def _model(name: str, run: ModelRun, *options: CP) -> None:
    from cpmodels.modelling.models.catalogue import MODELS

    MODELS[name](run, *options)


def _export(name: str, run: ModelRun) -> Exportable:
    from cpmodels.modelling.models.catalogue import to_export

    return to_export(name, run)


def _ccg(run: ModelRun, options: CCG) -> None:
    from cpmodels.modelling.models.catalogue import PAIRINGS
    from cpmodels.modelling.staged.methods import generate_scenarios
    from cpmodels.modelling.staged.run import StagedRun

    if isinstance(run, StagedRun):
        generate_scenarios(run, options)
    else:
        PAIRINGS.solve(run, options)


def _load_all() -> None:
    from cpmodels.modelling.search import auto  # noqa: F401


_NAMED = {
    "auto": Method(
        "certain stand-ins, neighbourhoods, bounds and a proof", _auto, [Scope('method "auto"', _ALL_SETS | _STAGE)]
    ),
    "compact": Method(
        "one CP-SAT layer for each number of late tasks",
        partial(_model, "compact"),
        [Scope("the compact model", _MODELS)],
    ),
    "cp": Method(
        "CP-SAT, with start times for every scenario",
        partial(_model, "cp"),
        [Scope("the CP model", _FIXED_SETS | _STAGE)],
    ),
    "milp": Method(
        "a MILP, with start times for every scenario", partial(_model, "milp"), [Scope("the MILP", _FIXED_SETS)]
    ),
    **pairing_methods(_MASTERS, _SUBPROBLEMS, _ccg),
}

METHODS = Methods(
    _NAMED,
    with_own_parts=_ccg,
    masters=_MASTERS,
    subproblems=_SUBPROBLEMS,
    load=_load_all,
    exports={name: partial(_export, name) for name in ("compact", "cp", "milp")},
)
