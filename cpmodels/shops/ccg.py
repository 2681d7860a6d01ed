"""Column-and-constraint generation on a shop: its speed-ups, and parts that users wrote."""

from collections.abc import Callable, Mapping
from typing import Any, Generic

import attrs

from cpmodels.options import CCG
from cpmodels.run import Method
from cpmodels.shops.run import Plan, ShopRun
from cpmodels.shops.scaled import Scenario
from decomposition import Deadline, Proposal, Request, Separation, Subproblem, column_and_constraint_generation
from instances import values
from instances.errors import InputError, one_of, place, quoted

_PLAIN = {"worst_first": False, "fill": False, "per_iteration": 1, "stop_early": False, "warm_start": False}
_TUNED = {"worst_first": True, "fill": True, "per_iteration": 3, "stop_early": False, "warm_start": True}


@attrs.frozen
class Evaluator(Generic[Plan]):
    """The subproblem `dp`: the exact evaluation, which needs no solver."""

    run: ShopRun[Plan]

    def solve(self, plan: Plan, deadline: Deadline) -> Separation[Scenario]:
        value, scenario = self.run.worst_case(plan, self.run.shop.chosen(plan.modes), self.run.shop.budget)
        return Separation(value, (scenario,))


def filled(run: ShopRun[Plan], plan: Plan, scenario: Scenario) -> Scenario:
    """The scenario, with the rest of the budget spent on the plan's largest deviations."""
    modes = run.shop.chosen(plan.modes)
    others = sorted(set(run.shop.uncertain) - scenario, key=lambda operation: -modes[operation].deviation)
    return scenario.union(others[: run.shop.budget - len(scenario)])


@attrs.frozen
class Enriched(Generic[Plan]):
    """A subproblem whose answers get further scenarios from the evaluator, and are filled up to the budget."""

    run: ShopRun[Plan]
    inner: Subproblem[Plan, Scenario]
    count: int
    fill: bool

    def solve(self, plan: Plan, deadline: Deadline) -> Separation[Scenario] | None:
        separation = self.inner.solve(plan, deadline)
        if separation is None:
            return None
        scenarios, modes = list(separation.scenarios), self.run.shop.chosen(plan.modes)
        while 0 < len(scenarios) < self.count and scenarios[-1]:
            # The next worst case is the one that does without the last one's largest deviation.
            spared = max(scenarios[-1], key=lambda operation: modes[operation].deviation)
            modes[spared] = modes[spared]._replace(deviation=0)
            value, scenario = self.run.worst_case(plan, modes, self.run.shop.budget)
            if value <= (self.run.search.bound or 0):
                break
            scenarios.append(scenario)
        return Separation(separation.value, [filled(self.run, plan, s) if self.fill else s for s in scenarios])


@attrs.frozen
class _UserPart(Generic[Plan]):
    """Users' parts see names and their own unit of time."""

    run: ShopRun[Plan]
    part: Any

    def _steps(self, value: object, what: str) -> values.Time | None:
        return None if value is None else values.simplest(values.exact(value, what) * self.run.scale)


class _UserMaster(_UserPart[Plan]):
    def add(self, scenario: Scenario) -> None:
        self.part.add(self.run.user_scenario(scenario))

    def solve(self, request: Request[Plan]) -> Proposal[Plan]:
        run = self.run
        start = None if request.start is None else run.export(request.start)
        objective, bound = run.user_value(request.objective), run.user_value(request.bound)
        answer = self.part.solve(attrs.evolve(request, start=start, objective=objective, bound=bound))
        with place("the master's answer"):
            if not isinstance(answer, Proposal):
                raise InputError(f"expected a Proposal, not {quoted(answer)}")
            plan = None if answer.plan is None else run.adopt(answer.plan)
            return Proposal(plan, self._steps(answer.bound, "the bound"), answer.exhausted)


class _UserSubproblem(_UserPart[Plan]):
    def solve(self, plan: Plan, deadline: Deadline) -> Separation[Scenario] | None:
        answer = self.part.solve(self.run.export(plan), deadline)
        if answer is None:
            return None
        with place("the subproblem's answer"):
            if not isinstance(answer, Separation):
                raise InputError(f"expected a Separation or None, not {quoted(answer)}")
            scenarios = [self.run.shop.scenario(late) for late in answer.scenarios]
            # The master's bound would not hold for a scenario beyond the budget.
            if (most := max(map(len, scenarios), default=0)) > self.run.shop.budget:
                raise InputError(f"a scenario has {most} late operations, but the budget is {self.run.shop.budget}")
            return Separation(self._steps(answer.value, "the value"), scenarios)


@attrs.frozen
class Pairings:
    """A family's masters and subproblems, each made from a run."""

    masters: Mapping[str, Callable[[Any], Any]]
    subproblems: Mapping[str, Callable[[Any], Any]]

    def methods(self) -> dict[str, Method]:
        return {
            f"ccg-{master}-{subproblem}": Method(
                f"scenario generation: {master} master, {subproblem} subproblem", self.solve
            )
            for master in self.masters
            for subproblem in self.subproblems
        }

    def solve(self, run: ShopRun[Plan], options: CCG) -> None:
        given = {name: getattr(options, name) for name in _PLAIN if getattr(options, name) is not None}
        # A subproblem of the user's is there to be measured, so the evaluator adds no scenarios to its own.
        own = {} if isinstance(options.subproblem, str) else {"per_iteration": 1}
        chosen = (_PLAIN if options.plain else _TUNED) | own | given

        def build(part: Any, named: Mapping[str, Callable[[Any], Any]], adapter: type[Any], what: str) -> Any:
            if isinstance(part, str):
                return named[one_of(part, named, what)](run)
            is_factory = isinstance(part, type) or not hasattr(part, "solve")
            return adapter(run, part(run.problem, run.shop.budget) if is_factory else part)

        inner = build(options.subproblem, self.subproblems, _UserSubproblem, "subproblem")
        master = build(options.master, self.masters, _UserMaster, "master")
        plan, first = run.search.best()[0], frozenset[int]()
        if chosen["worst_first"]:
            first = filled(run, plan, run.worst_scenario(plan)) if chosen["fill"] else run.worst_scenario(plan)
        column_and_constraint_generation(
            master,
            Enriched(run, inner, chosen["per_iteration"], bool(chosen["fill"])),
            run.search,
            [first],
            warm_start=bool(chosen["warm_start"]),
            stop_early=bool(chosen["stop_early"]),
        )


def solve_extended(run: ShopRun[Plan], make_master: Callable[[Any], Any], *, live: bool = False) -> None:
    """The extended model: a master that holds all scenarios from the start."""
    scenarios = run.all_scenarios()
    master = make_master(run)
    for scenario in scenarios:
        master.add(scenario)
    solve_once(run, master, live=live)


def solve_once(run: ShopRun[Plan], master: Any, *, live: bool = False, **options: Any) -> None:
    """Solve a model that is exact for the run, from the best plan. A `live` one reports as it goes."""
    if live:
        options |= {"on_plan": run.search.offer, "on_bound": run.search.raise_bound}
    plan, objective = run.search.best()
    proposal = master.solve(Request(run.deadline, plan, objective, run.search.bound), **options)
    if proposal.plan is not None:
        run.search.offer(proposal.plan)
    if proposal.exhausted or proposal.bound is not None:
        run.search.raise_bound(objective if proposal.exhausted else min(objective, proposal.bound))
