"""Column-and-constraint generation on a shop: its speed-ups, and the pairings of masters and subproblems."""

from collections.abc import Callable, Mapping
from itertools import product
from typing import Generic, NamedTuple

import attrs

from cpmodels.core.options import CCG
from cpmodels.core.rules import Scope
from cpmodels.core.run import OWN, Method
from cpmodels.shops.extended import NO_PLAN
from cpmodels.shops.own_parts import UserMaster, UserSubproblem, made
from cpmodels.shops.run import Plan, ShopRun
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, Master, Separation, Subproblem, column_and_constraint_generation
from instances.errors import InputError, one_of


class _SpeedUps(NamedTuple):
    """The options of `CCG`, with none left open."""

    worst_first: bool = False
    fill: bool = False
    per_iteration: int = 1
    stop_early: bool = False
    warm_start: bool = False

    @classmethod
    def of(cls, options: CCG) -> "_SpeedUps":
        # A subproblem of the user's is there to be measured, so the evaluator adds no scenarios to its own.
        scenarios = 3 if isinstance(options.subproblem, str) else 1
        usual = cls() if options.plain else cls(worst_first=True, fill=True, per_iteration=scenarios, warm_start=True)
        return usual._replace(**{name: value for name in cls._fields if (value := getattr(options, name)) is not None})


@attrs.frozen
class Evaluator(Generic[Plan]):
    """The subproblem `dp`: the exact evaluation, which needs no solver."""

    run: ShopRun[Plan]

    def solve(self, plan: Plan, deadline: Deadline) -> Separation[Scenario]:
        return Separation(*self.run.separate(plan, self.run.shop.chosen(plan.modes)))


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
        while 0 < len(scenarios) < self.count and scenarios[-1].late:
            # The next worst case is the one that does without the last one's largest deviation.
            spared = max(scenarios[-1].late, key=lambda operation: modes[operation].deviation)
            modes[spared] = modes[spared]._replace(deviation=0)
            value, further = self.run.separate(plan, modes)
            if (bound := self.run.search.bound) is not None and value <= bound:
                break
            scenarios.append(further[0])
        return Separation(separation.value, [self.for_master(plan, scenario) for scenario in scenarios])

    def for_master(self, plan: Plan, scenario: Scenario) -> Scenario:
        return self.run.for_master(plan, self.run.filled(plan, scenario) if self.fill else scenario)


def pairing_methods(
    masters: Mapping[str, Scope], subproblems: Mapping[str, Scope], solve: Callable[..., None]
) -> dict[str, Method]:
    """Return a method for each pair of a built-in master and a built-in subproblem."""
    methods = {}
    for master, subproblem in product(masters, subproblems):
        if OWN not in (master, subproblem):
            summary = f"scenario generation: {master} master, {subproblem} subproblem"
            methods[f"ccg-{master}-{subproblem}"] = Method(summary, solve, [masters[master], subproblems[subproblem]])
    return methods


@attrs.frozen
class Pairings(Generic[Plan]):
    """A family's masters and subproblems, each made from the family's run."""

    masters: Mapping[str, Callable[..., Master[Plan, Scenario]]]
    subproblems: Mapping[str, Callable[..., Subproblem[Plan, Scenario]]]

    def _master(self, run: ShopRun[Plan], options: CCG) -> Master[Plan, Scenario]:
        if options.own_intervals and options.master != "cp":
            raise InputError("own_intervals is an option of the CP master")
        if isinstance(options.master, str):
            more = {"own_intervals": True} if options.own_intervals else {}
            return self.masters[one_of(options.master, self.masters, "master")](run, **more)
        return UserMaster(run, made(options.master, run))

    def _subproblem(self, run: ShopRun[Plan], options: CCG) -> Subproblem[Plan, Scenario]:
        if isinstance(options.subproblem, str):
            return self.subproblems[one_of(options.subproblem, self.subproblems, "subproblem")](run)
        return UserSubproblem(run, made(options.subproblem, run))

    def solve(self, run: ShopRun[Plan], options: CCG) -> None:
        chosen = _SpeedUps.of(options)
        # Only under a budget is a scenario with fewer or more delays sure to be one of the set.
        budgeted = run.listed is None and not run.goal.own_set
        subproblem = Enriched(
            run, self._subproblem(run, options), chosen.per_iteration if budgeted else 1, chosen.fill and budgeted
        )
        master = self._master(run, options)
        plan, first = run.search.plan, Scenario()
        if chosen.worst_first and plan is not None:
            first = subproblem.for_master(plan, run.worst_scenarios(plan)[0])
        column_and_constraint_generation(
            master, subproblem, run.search, [first], warm_start=chosen.warm_start, stop_early=chosen.stop_early
        )
        run.search.reason = NO_PLAN if run.search.reason else ""
