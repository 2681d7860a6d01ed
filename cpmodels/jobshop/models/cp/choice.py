"""Which CP model a shop gets."""

from cpmodels.backends.settings import Settings
from cpmodels.jobshop import scopes
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.models.cp.cp_master import CpModel
from cpmodels.jobshop.models.cp.staffed import StaffedModel
from cpmodels.jobshop.run import JobShopRun
from cpmodels.timing.objectives import Objective
from decomposition import Deadline

_MASTER_LAYERS = 2  # a master is of use only if it has room for a second scenario


def new_model(shop: ScaledJobShop, objective: Objective, most: int, deadline: Deadline, settings: Settings) -> CpModel:
    """Return a model with no layers yet. That of machines alone is the quicker, where it will do."""
    if scopes.MACHINES_ALONE.handles(shop.rules):
        return CpModel(shop, objective, most, deadline, settings)
    return StaffedModel(shop, objective, most, deadline, settings)


def master(run: JobShopRun, own_intervals: bool = False) -> CpModel:
    """Return a model of the run to which scenarios can be added, or refuse if it would be too large."""
    run.check_model_size(_MASTER_LAYERS)
    model = new_model(run.shop, run.objective, run.most_in_one_scenario, run.deadline, run.settings)
    if run.criterion:
        model.minimise_instead(run.criterion, run.upper)
    model.own_intervals = own_intervals
    return model
