"""The job shop's methods."""

from cpmodels.core.run import Method, Methods
from cpmodels.jobshop.models import compact, cp
from cpmodels.jobshop.models.milp import MilpModel
from cpmodels.jobshop.models.subproblems import CpSubproblem, MilpSubproblem
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import auto
from cpmodels.shops.ccg import Evaluator, Pairings
from cpmodels.shops.extended import with_all_scenarios
from cpmodels.shops.scaled import Sequencing


def _extended_cp(run: JobShopRun) -> None:
    with_all_scenarios(run, lambda: cp.master(run).reporting_to(run.search))


def _extended_milp(run: JobShopRun) -> None:
    with_all_scenarios(run, lambda: MilpModel(run))


PAIRINGS = Pairings[Sequencing](
    masters={"cp": cp.master, "milp": MilpModel},
    subproblems={"dp": Evaluator, "milp": MilpSubproblem, "cp": CpSubproblem},
)

_NAMED = {
    "auto": Method("local search, bounds and exact models together", auto.solve),
    "compact": Method("one CP-SAT layer for each number of late operations", compact.solve),
    "local": Method("local search alone: tabu search, or annealing where the shop has further rules", auto.local),
    "cp": Method("Juvin's CP model over all scenarios", _extended_cp),
    "milp": Method("Juvin's MILP over all scenarios", _extended_milp),
    **PAIRINGS.methods(),
}

METHODS = Methods(_NAMED, PAIRINGS.solve)
