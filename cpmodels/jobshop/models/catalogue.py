"""The methods that are one model each, and the parts of scenario generation."""

from cpmodels.jobshop.models import compact, cp
from cpmodels.jobshop.models.milp import MilpModel
from cpmodels.jobshop.models.subproblems import CpSubproblem, MilpSubproblem
from cpmodels.jobshop.run import JobShopRun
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
MODELS = {"compact": compact.solve, "cp": _extended_cp, "milp": _extended_milp}
