"""A cyclic model's methods."""

from collections.abc import Callable
from contextlib import suppress

import attrs

from cpmodels.core.options import CP
from cpmodels.core.rules import Rule, Scope
from cpmodels.core.run import OWN, Exportable, Method, Methods
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.cyclic import auto
from cpmodels.modelling.cyclic.cp_master import CpMaster, rule_out_standstill
from cpmodels.modelling.cyclic.milp_master import MilpMaster
from cpmodels.modelling.cyclic.run import CyclicModelRun
from cpmodels.shops.ccg import Pairings, pairing_methods
from cpmodels.shops.extended import extended, with_all_scenarios
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, OutOfTimeError, Separation
from instances.errors import InputError


@attrs.frozen
class _Evaluator:
    """The subproblem `dp`. It may take two scenarios to rule a plan out: one for each end of its cycle times."""

    run: CyclicModelRun

    def solve(self, plan: Arrangement, deadline: Deadline) -> Separation[Scenario]:
        graph = self.run.graph(plan)
        fit = self.run.fit(graph)
        return Separation(fit.cycle_time, self.run.scenarios_behind(graph, fit))


def _above_zero(method: Callable[..., None]) -> Callable[..., None]:
    """Return the method behind the one question that it cannot ask: whether a cycle may take no time."""

    def carry_out(run: CyclicModelRun, *options: object) -> None:
        with suppress(OutOfTimeError):
            rule_out_standstill(run)
            method(run, *options)

    return carry_out


def _extended_cp(run: CyclicModelRun, options: CP | None = None) -> None:
    own_intervals = options is not None and options.own_intervals
    with_all_scenarios(run, lambda: CpMaster(run, live=True, own_intervals=own_intervals))


def _extended_milp(run: CyclicModelRun) -> None:
    with_all_scenarios(run, lambda: MilpMaster(run))


def _milp_to_export(run: CyclicModelRun) -> Exportable:
    if not run.lower:
        raise InputError("a cycle of this model may take no time, so that its throughput has no limit")
    master = extended(run, lambda: MilpMaster(run))
    return Exportable(master.model, is_milp=True, factor=master.unit / run.scale, reciprocal=True)


_PAIRINGS = Pairings[Arrangement](masters={"cp": CpMaster, "milp": MilpMaster}, subproblems={"dp": _Evaluator})
_ccg = _above_zero(_PAIRINGS.solve)

_LISTS = {Rule.LISTED}
_MASTERS = {"cp": Scope("the CP model", _LISTS), "milp": Scope("the MILP", _LISTS), OWN: Scope("your master", _LISTS)}
_SUBPROBLEMS = {"dp": Scope("the dp subproblem", _LISTS), OWN: Scope("your subproblem", _LISTS)}

_NAMED = {
    "auto": Method(
        "neighbourhoods, and a sweep over cycle times that generates scenarios",
        _above_zero(auto.solve),
        [Scope('method "auto"', _LISTS)],
    ),
    "cp": Method(
        "the throughput model on a grid for CP-SAT, over all scenarios", _above_zero(_extended_cp), [_MASTERS["cp"]]
    ),
    "milp": Method("a MILP over the throughput, over all scenarios", _above_zero(_extended_milp), [_MASTERS["milp"]]),
    **pairing_methods(_MASTERS, _SUBPROBLEMS, _ccg),
}

METHODS = Methods(_NAMED, _ccg, _MASTERS, _SUBPROBLEMS, exports={"milp": _milp_to_export})
