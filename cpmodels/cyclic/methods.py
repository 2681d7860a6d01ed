"""The cyclic shop's methods."""

from fractions import Fraction

from cpmodels.core.options import CCG, CP
from cpmodels.core.run import Exportable, Method, Methods
from cpmodels.cyclic import bounds
from cpmodels.cyclic.models import basic, branch_and_bound, quinton, separation
from cpmodels.cyclic.models.cp import CpMaster
from cpmodels.cyclic.models.milp import MilpModel
from cpmodels.cyclic.network import Pattern
from cpmodels.cyclic.run import CyclicRun
from cpmodels.cyclic.search import auto
from cpmodels.shops.ccg import Evaluator, Pairings
from cpmodels.shops.extended import extended, with_all_scenarios


def _auto(run: CyclicRun) -> None:
    """Its search knows neither a list of scenarios nor constraints; scenario generation does."""
    if run.goal.plain_budget and not run.goal.constraints:
        auto.solve(run)
    else:
        run.search.raise_bound(bounds.quick_bound(run))
        PAIRINGS.solve(run, CCG())


def _extended_cp(run: CyclicRun, options: CP | None = None) -> None:
    with_all_scenarios(run, lambda: CpMaster(run, live=True, own_intervals=bool(options and options.own_intervals)))


def _milp_to_export(run: CyclicRun) -> Exportable:
    """It maximises the throughput, in units of the longest operation."""
    model = extended(run, lambda: MilpModel(run))
    return Exportable(model.model, is_milp=True, factor=Fraction(model.unit, run.scale), reciprocal=True)


def _extended_milp(run: CyclicRun) -> None:
    with_all_scenarios(run, lambda: MilpModel(run))


PAIRINGS = Pairings[Pattern](
    masters={"cp": CpMaster, "milp": MilpModel}, subproblems={"dp": Evaluator, "milp": separation.MilpSubproblem}
)

_NAMED = {
    "auto": Method("bounds, local search and CP-SAT at fixed cycle times", _auto),
    "local": Method("tabu search on the jobs cut into stages", auto.local),
    "howard": Method("the robust Howard; no machines", basic.howard),
    "lp": Method("the linear program over all scenarios; no machines", basic.lp),
    "cp": Method("Hanen's model in CP-SAT, over all scenarios", _extended_cp),
    "milp": Method("Hanen's or Quinton's MILP over all scenarios", _extended_milp),
    "bnb": Method("Hamaz's branch and bound; fixed machines", branch_and_bound.solve, own_start=True),
    "row-generation": Method("Hamaz's row generation; fixed machines", separation.row_generation),
    **PAIRINGS.methods(),
    "benders": Method("Quinton's Benders decomposition; no budget", quinton.solve_benders),
    "qflex": Method("Quinton's q-Flex heuristic; no budget", quinton.solve_qflex, own_start=True),
}

METHODS = Methods(_NAMED, PAIRINGS.solve, exports={"milp": _milp_to_export})
