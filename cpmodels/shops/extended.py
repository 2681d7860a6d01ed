"""The extended model: a master that holds all scenarios from the start, and is solved once."""

from collections.abc import Callable
from typing import Protocol, TypeAlias, TypeVar

from cpmodels.shops.run import Plan, ShopRun
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, Master, Proposal, Request

NO_PLAN = "no plan meets the constraints"


class _TakesScenarios(Protocol):
    """A master, whatever its kind of plan."""

    def add(self, scenario: Scenario, /) -> None: ...


Model = TypeVar("Model", bound=_TakesScenarios)
Solver: TypeAlias = Callable[[Request[Plan]], Proposal[Plan]]


def extended(run: ShopRun[Plan], make_master: Callable[[], Model]) -> Model:
    """Return a new master that holds all of the run's scenarios."""
    scenarios = run.all_scenarios()  # first, since it may refuse
    master = make_master()
    for scenario in scenarios:
        master.add(scenario)
    return master


def with_all_scenarios(run: ShopRun[Plan], make_master: Callable[[], Master[Plan, Scenario]]) -> None:
    """Build the extended model, and solve it."""
    solve_once(run, extended(run, make_master).solve)


def solve_once(run: ShopRun[Plan], solve: Solver[Plan], deadline: Deadline | None = None) -> Plan | None:
    """Solve a model that is exact for the run, from the best plan if there is one. Return the model's own plan."""
    search = run.search
    objective = search.objective
    proposal = solve(Request(deadline or run.deadline, search.plan, objective, search.bound))
    if proposal.plan is not None:
        search.offer(proposal.plan)
    if proposal.exhausted:
        search.exhaust(NO_PLAN)
    elif proposal.bound is not None:
        bound = proposal.bound
        if objective is not None:  # the solver's bound holds only for the plans that it did not ignore
            bound = min(objective, bound)
        search.raise_bound(bound)
    return proposal.plan
