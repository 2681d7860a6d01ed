"""The cyclic shop's methods."""

from fractions import Fraction

from cpmodels.core.options import CCG, CP, MILP
from cpmodels.core.rules import Rule, Scope
from cpmodels.core.run import OWN, Exportable, Method, Methods
from cpmodels.cyclic import bounds
from cpmodels.cyclic.models import basic, branch_and_bound, quinton, separation
from cpmodels.cyclic.models.cp import CpMaster
from cpmodels.cyclic.models.milp import MilpModel
from cpmodels.cyclic.network import Pattern
from cpmodels.cyclic.run import CyclicRun
from cpmodels.cyclic.search import auto
from cpmodels.shops.ccg import Evaluator, Pairings, pairing_methods
from cpmodels.shops.extended import extended, with_all_scenarios


def _auto(run: CyclicRun) -> None:
    """Search, or else generate scenarios: the search knows neither a list of scenarios nor the user's constraints."""
    if run.goal.plain_budget and not run.goal.constraints:
        auto.solve(run)
    else:
        run.search.raise_bound(bounds.quick_bound(run))
        PAIRINGS.solve(run, CCG())


def _extended_cp(run: CyclicRun, options: CP | None = None) -> None:
    own_intervals = options is not None and options.own_intervals
    with_all_scenarios(run, lambda: CpMaster(run, live=True, own_intervals=own_intervals))


def _milp_to_export(run: CyclicRun) -> Exportable:
    """Return the MILP over all scenarios. It maximises the throughput, in units of the longest operation."""
    model = extended(run, lambda: MilpModel(run))
    return Exportable(model.model, is_milp=True, factor=Fraction(model.unit, run.scale), reciprocal=True)


def _extended_milp(run: CyclicRun, options: MILP | None = None) -> None:
    load_rows = options is not None and options.load_rows
    with_all_scenarios(run, lambda: MilpModel(run, load_rows=load_rows))


PAIRINGS = Pairings[Pattern](
    masters={"cp": CpMaster, "milp": MilpModel}, subproblems={"dp": Evaluator, "milp": separation.MilpSubproblem}
)

_LISTS = {Rule.LISTED}
_LISTS_AND_CONSTRAINTS = {Rule.LISTED, Rule.CONSTRAINTS}
_MASTERS = {
    "cp": Scope("the CP model", _LISTS_AND_CONSTRAINTS),
    "milp": Scope("the MILP", _LISTS),
    OWN: Scope("a master of your own", _LISTS),
}
_SUBPROBLEMS = {name: Scope(f"the {name} subproblem", _LISTS_AND_CONSTRAINTS) for name in ("dp", "milp", OWN)}

_NAMED = {
    "auto": Method(
        "bounds, local search and CP-SAT at fixed cycle times", _auto, [Scope('method "auto"', _LISTS_AND_CONSTRAINTS)]
    ),
    "local": Method("tabu search on the jobs cut into stages", auto.local),
    "howard": Method("the robust Howard; no machines", basic.howard),
    "lp": Method("the linear program over all scenarios; no machines", basic.lp),
    "cp": Method("Hanen's model in CP-SAT, over all scenarios", _extended_cp, [_MASTERS["cp"]]),
    "milp": Method(
        "Hanen's or Quinton's MILP over all scenarios", _extended_milp, [_MASTERS["milp"]], has_load_rows=True
    ),
    "bnb": Method("Hamaz's branch and bound; fixed machines", branch_and_bound.solve, own_start=True),
    "row-generation": Method("Hamaz's row generation; fixed machines", separation.row_generation),
    **pairing_methods(_MASTERS, _SUBPROBLEMS, PAIRINGS.solve),
    "benders": Method("Quinton's Benders decomposition; no budget", quinton.solve_benders),
    "qflex": Method("Quinton's q-Flex heuristic; no budget", quinton.solve_qflex, own_start=True),
}

METHODS = Methods(_NAMED, PAIRINGS.solve, _MASTERS, _SUBPROBLEMS, exports={"milp": _milp_to_export})
