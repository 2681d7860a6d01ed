"""The extended model: a master that holds all scenarios from the start, and is solved once."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from cpmodels.shops.run import Plan, ShopRun
from cpmodels.shops.scenarios import Scenario
from decomposition import Master, Proposal, Request

NO_PLAN = "no plan meets the constraints"

Part = TypeVar("Part", bound=Master[Any, Scenario])
Solver: TypeAlias = Callable[[Request[Plan]], Proposal[Plan]]


def extended(run: ShopRun[Plan], make_master: Callable[[], Part]) -> Part:
    scenarios = run.all_scenarios()  # first, since it may refuse
    master = make_master()
    for scenario in scenarios:
        master.add(scenario)
    return master


def with_all_scenarios(run: ShopRun[Plan], make_master: Callable[[], Master[Plan, Scenario]]) -> None:
    solve_once(run, extended(run, make_master).solve)


def solve_once(run: ShopRun[Plan], solve: Solver[Plan]) -> None:
    """Solve a model that is exact for the run, from the best plan if there is one."""
    search, objective = run.search, run.search.objective
    proposal = solve(Request(run.deadline, search.plan, objective, search.bound))
    if proposal.plan is not None:
        search.offer(proposal.plan)
    if proposal.exhausted:
        search.exhaust(NO_PLAN)
    elif proposal.bound is not None:
        search.raise_bound(proposal.bound if objective is None else min(objective, proposal.bound))
