"""The extended model: a master that holds all scenarios from the start, and is solved once."""

from collections.abc import Callable
from typing import TypeAlias

from cpmodels.shops.run import Plan, ShopRun
from cpmodels.shops.scaled import Scenario
from decomposition import Master, Proposal, Request

Solver: TypeAlias = Callable[[Request[Plan]], Proposal[Plan]]


def with_all_scenarios(run: ShopRun[Plan], make_master: Callable[[], Master[Plan, Scenario]]) -> None:
    scenarios = run.all_scenarios()  # first, since it may refuse
    master = make_master()
    for scenario in scenarios:
        master.add(scenario)
    solve_once(run, master.solve)


def solve_once(run: ShopRun[Plan], solve: Solver[Plan]) -> None:
    """Solve a model that is exact for the run, from the best plan."""
    plan, objective = run.search.best()
    proposal = solve(Request(run.deadline, plan, objective, run.search.bound))
    if proposal.plan is not None:
        run.search.offer(proposal.plan)
    if proposal.exhausted or proposal.bound is not None:
        run.search.raise_bound(
            objective if proposal.exhausted or proposal.bound is None else min(objective, proposal.bound)
        )
