"""The methods that are one model each, and the masters and subproblems of scenario generation."""

from collections.abc import Callable
from fractions import Fraction

from cpmodels.core.options import CP
from cpmodels.core.run import Exportable
from cpmodels.jobshop.models.cp import choice, compact
from cpmodels.jobshop.models.cp.cp_master import CpModel
from cpmodels.jobshop.models.milp.milp_master import MilpModel
from cpmodels.jobshop.run import JobShopRun
from cpmodels.shops.ccg import Evaluator, Pairings
from cpmodels.shops.extended import extended, with_all_scenarios
from cpmodels.shops.scaled import Sequencing
from cpmodels.timing.subproblems import CpSubproblem, MilpSubproblem
from instances.errors import InputError


def _extended_cp(run: JobShopRun, options: CP | None = None) -> None:
    """Solve the CP model that holds all scenarios from the start."""
    own_intervals = options is not None and options.own_intervals
    with_all_scenarios(run, lambda: choice.master(run, own_intervals).reporting_to(run.search))


def _cp_master(run: JobShopRun, own_intervals: bool = False) -> CpModel:
    model = choice.master(run, own_intervals)
    model.use_equal_machines_in_turn()
    return model


def _extended_milp(run: JobShopRun) -> None:
    """Solve the MILP that holds all scenarios from the start."""
    with_all_scenarios(run, lambda: MilpModel(run))


PAIRINGS = Pairings[Sequencing](
    masters={"cp": _cp_master, "milp": MilpModel},
    subproblems={"dp": Evaluator, "milp": MilpSubproblem, "cp": CpSubproblem},
)
MODELS: dict[str, Callable[..., None]] = {"compact": compact.solve, "cp": _extended_cp, "milp": _extended_milp}


def to_export(name: str, run: JobShopRun) -> Exportable:
    """Return the model of the named method, built but not solved."""
    if run.coarser_grid:
        raise InputError("the lots' parts need steps of time that are too fine for a model; use fewer different counts")
    factor = Fraction(1, run.scale)
    if name == "milp":
        master = extended(run, lambda: MilpModel(run))
        return Exportable(master.model, is_milp=True, factor=factor)
    if name == "compact":
        model = compact.build(run)
    else:
        model = extended(run, lambda: choice.master(run))
    return Exportable(model.completed(), is_milp=False, factor=factor)
