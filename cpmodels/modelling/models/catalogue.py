"""The methods that are one model each, and the masters and subproblems of scenario generation."""

from collections.abc import Callable
from fractions import Fraction

from cpmodels.core.options import CP
from cpmodels.core.run import Exportable
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.models.masters import CpMaster, MilpMaster
from cpmodels.modelling.run import ModelRun
from cpmodels.shops.ccg import Evaluator, Pairings
from cpmodels.shops.extended import extended, solve_once, with_all_scenarios
from cpmodels.timing.subproblems import CpSubproblem, MilpSubproblem
from decomposition import Deadline
from instances.errors import InputError


def cp_master(run: ModelRun, own_intervals: bool = False) -> CpMaster:
    """Return a CP master. Each of its scenarios has its own intervals, whether that is asked for or not."""
    run.check_model_size()
    return CpMaster(run, horizon=run.latest_end)


def reporting(run: ModelRun, master: CpMaster) -> CpMaster:
    """Return the master, which now hands each plan and each bound to the run at once. It must be a relaxation."""
    cutoff = run.upper
    master.on_plan = run.search.offer
    master.on_bound = lambda bound: run.search.raise_bound(min(bound, cutoff))
    return master


def useful_budget(run: ModelRun) -> int:
    """Return the run's budget, but no more than there are activities that can be late."""
    return min(run.budget, len({run.shop.activity_of[task] for task in run.shop.uncertain}))


def compact_master(run: ModelRun) -> CpMaster:
    run.check_model_size(useful_budget(run) + 1)
    master = CpMaster(run, horizon=run.latest_end)
    master.add_budget(useful_budget(run))
    return master


def solve_until_it_runs(run: ModelRun, master: CpMaster, deadline: Deadline) -> None:
    """Solve a relaxation that is exact for the plans that can run. Any other adds the scenario that breaks it."""
    known = set()
    while not deadline.expired:
        plan = solve_once(run, reporting(run, master).solve, deadline)
        scenario = None if plan is None or master.by_times else run.breaking_scenario(plan)
        if plan is None or scenario is None or scenario in known:
            return
        known.add(scenario)
        master.add(run.for_master(plan, scenario))


def _extended_cp(run: ModelRun, options: CP | None = None) -> None:
    with_all_scenarios(run, lambda: reporting(run, cp_master(run)))


PAIRINGS = Pairings[Arrangement](
    masters={"cp": cp_master, "milp": MilpMaster},
    subproblems={"dp": Evaluator, "milp": MilpSubproblem, "cp": CpSubproblem},
)
MODELS: dict[str, Callable[..., None]] = {
    "compact": lambda run: solve_until_it_runs(run, compact_master(run), run.deadline),
    "cp": _extended_cp,
    "milp": lambda run: with_all_scenarios(run, lambda: MilpMaster(run)),
}


def to_export(name: str, run: ModelRun) -> Exportable:
    """Return the model of the named method, built but not solved."""
    factor = Fraction(1, run.scale)
    if name == "milp":
        return Exportable(extended(run, lambda: MilpMaster(run)).model, is_milp=True, factor=factor)
    if name == "cp":
        return Exportable(extended(run, lambda: cp_master(run)).model, is_milp=False, factor=factor)
    if run.robust and run.shop.delays_may_break_a_plan:
        raise InputError(
            "the compact model alone does not see a circle that a delay makes too long, which negative lags or tasks "
            'of no length allow; export method "cp"'
        )
    return Exportable(compact_master(run).model, is_milp=False, factor=factor)
