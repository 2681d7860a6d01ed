"""The methods for a model with a second stage of the user's."""

import attrs

from cpmodels.core.options import CCG
from cpmodels.modelling.models.catalogue import PAIRINGS
from cpmodels.modelling.staged.run import StagedRun
from cpmodels.shops.own_parts import UserSubproblem, made
from instances.errors import InputError


def generate_scenarios(run: StagedRun, options: CCG) -> None:
    """Run scenario generation. The subproblems `dp` and `cp` are both the judge, which tries every scenario."""
    if options.fill or (options.per_iteration or 1) > 1:
        raise InputError("fill and per_iteration cannot handle in_each_scenario, under which a delay may help")
    subproblem = options.subproblem
    if isinstance(subproblem, str):
        run.check_count()
        subproblem = "dp"
    elif run.has_too_many_scenarios:
        run.adversary = UserSubproblem(run, made(subproblem, run))
        subproblem = "dp"
    PAIRINGS.solve(run, attrs.evolve(options, subproblem=subproblem, per_iteration=1))
