"""The job shop's methods."""

from cpmodels.jobshop import auto, compact, cp
from cpmodels.jobshop.milp import MilpModel
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.subproblems import CpSubproblem, MilpSubproblem
from cpmodels.run import Method
from cpmodels.shops.ccg import Evaluator, Pairings, solve_extended

RUN = JobShopRun

PAIRINGS = Pairings(
    masters={"cp": cp.master, "milp": MilpModel},
    subproblems={"dp": Evaluator, "milp": MilpSubproblem, "cp": CpSubproblem},
)

METHODS = {
    "auto": Method("local search, bounds and exact models together", auto.solve),
    "compact": Method("one CP-SAT layer for each number of late operations", compact.solve),
    "local": Method("tabu search on the worst-case critical path", auto.local),
    "cp": Method("Juvin's CP model over all scenarios", lambda run: solve_extended(run, cp.master, live=True)),
    "milp": Method("Juvin's MILP over all scenarios", lambda run: solve_extended(run, MilpModel)),
    **PAIRINGS.methods(),
}
