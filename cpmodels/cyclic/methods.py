"""The cyclic shop's methods."""

from cpmodels.cyclic import auto, basic, branch_and_bound, quinton, separation
from cpmodels.cyclic.cp import CpMaster
from cpmodels.cyclic.milp import MilpModel
from cpmodels.cyclic.run import CyclicRun
from cpmodels.run import Method
from cpmodels.shops.ccg import Evaluator, Pairings, solve_extended

RUN = CyclicRun

PAIRINGS = Pairings(
    masters={"cp": CpMaster, "milp": MilpModel}, subproblems={"dp": Evaluator, "milp": separation.MilpSubproblem}
)

METHODS = {
    "auto": Method("bounds, local search and CP-SAT at fixed cycle times", auto.solve),
    "local": Method("tabu search on the jobs cut into stages", auto.local),
    "howard": Method("the robust Howard; no machines", basic.howard),
    "lp": Method("the linear program over all scenarios; no machines", basic.lp),
    "cp": Method("Hanen's model in CP-SAT, over all scenarios", lambda run: solve_extended(run, CpMaster, live=True)),
    "milp": Method("Hanen's or Quinton's MILP over all scenarios", lambda run: solve_extended(run, MilpModel)),
    "bnb": Method("Hamaz's branch and bound; fixed machines", branch_and_bound.solve, own_start=True),
    "row-generation": Method("Hamaz's row generation; fixed machines", separation.row_generation),
    **PAIRINGS.methods(),
    "benders": Method("Quinton's Benders decomposition; no budget", quinton.solve_benders),
    "qflex": Method("Quinton's q-Flex heuristic; no budget", quinton.solve_qflex, own_start=True),
}
