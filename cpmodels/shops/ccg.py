"""Column-and-constraint generation on a shop: its speed-ups, and the pairings of masters and subproblems."""

from collections.abc import Callable, Mapping
from itertools import product
from typing import Generic, NamedTuple

import attrs

from cpmodels.core.options import CCG, CP
from cpmodels.core.rules import Scope
from cpmodels.core.run import OWN, Method
from cpmodels.shops.extended import NO_PLAN
from cpmodels.shops.own_parts import UserMaster, UserSubproblem, is_left_in_the_dark, made
from cpmodels.shops.run import Plan, ShopRun
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, Master, Separation, Subproblem, column_and_constraint_generation
from instances.errors import InputError, one_of

# A second and a third worst case save iterations, while the master stays small.
_SCENARIOS_PER_ITERATION = 3


class _SpeedUps(NamedTuple):
    """The speed-ups that `CCG` describes, each with a value where the user gave none."""

    worst_first: bool = False
    fill: bool = False
    per_iteration: int = 1
    stop_early: bool = False
    warm_start: bool = False

    @classmethod
    def of(cls, options: CCG) -> "_SpeedUps":
        """Return the speed-ups that the user chose, and the defaults for the rest."""
        if options.plain:
            defaults = cls()
        elif isinstance(options.subproblem, str):
            defaults = cls(worst_first=True, fill=True, per_iteration=_SCENARIOS_PER_ITERATION, warm_start=True)
        else:
            # A subproblem of the user's is there to be measured, so the evaluator adds no scenarios to its own.
            defaults = cls(worst_first=True, fill=True, per_iteration=1, warm_start=True)
        given = {name: getattr(options, name) for name in cls._fields if getattr(options, name) is not None}
        return defaults._replace(**given)


@attrs.frozen
class Evaluator(Generic[Plan]):
    """The subproblem `dp`: the exact evaluation, which needs no solver."""

    run: ShopRun[Plan]

    def solve(self, plan: Plan, deadline: Deadline) -> Separation[Scenario]:
        breaking = self.run.breaking_scenario(plan)
        if breaking is not None:
            return Separation(None, [breaking])
        value, scenarios = self.run.separate(plan, self.run.shop.chosen(plan.modes))
        return Separation(value, scenarios)


@attrs.frozen
class Enriched(Generic[Plan]):
    """A subproblem whose answers get further scenarios from the evaluator, and are filled up to the budget.

    Attributes:
        inner: the subproblem that is asked first.
        count: scenarios are added to its answer until there are so many.
        fill: whether each scenario spends the rest of the budget on the largest deviations.
    """

    run: ShopRun[Plan]
    inner: Subproblem[Plan, Scenario]
    count: int
    fill: bool

    def solve(self, plan: Plan, deadline: Deadline) -> Separation[Scenario] | None:
        separation = self.inner.solve(plan, deadline)
        if separation is None:
            return None
        scenarios = list(separation.scenarios)
        modes = self.run.shop.chosen(plan.modes)
        can_run = separation.value is not None or self.run.breaking_scenario(plan) is None
        while can_run and 0 < len(scenarios) < self.count and scenarios[-1].late:
            # The next worst case is the one that does without the last one's largest deviation.
            spared = max(scenarios[-1].late, key=lambda operation: modes[operation].deviation)
            modes[spared] = modes[spared]._replace(deviation=0)
            value, further = self.run.separate(plan, modes)
            bound = self.run.search.bound
            if bound is not None and value <= bound:
                break
            scenarios.append(further[0])
        return Separation(separation.value, [self.for_master(plan, scenario) for scenario in scenarios])

    def for_master(self, plan: Plan, scenario: Scenario) -> Scenario:
        """Return a scenario of this plan as the master is to get it."""
        if self.fill:
            scenario = self.run.filled(plan, scenario)
        return self.run.for_master(plan, scenario)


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
        if isinstance(options.master, CP):
            own_intervals = options.own_intervals or options.master.own_intervals
            return self._master(run, attrs.evolve(options, master="cp", own_intervals=own_intervals))
        if options.own_intervals and options.master != "cp":
            raise InputError("own_intervals is an option of the CP master")
        if not isinstance(options.master, str):
            run.trusts_master = is_left_in_the_dark(options.master, run)
            return UserMaster(run, made(options.master, run))
        make_master = self.masters[one_of(options.master, self.masters, "master")]
        if options.own_intervals:
            return make_master(run, own_intervals=True)
        return make_master(run)

    def _subproblem(self, run: ShopRun[Plan], options: CCG) -> Subproblem[Plan, Scenario]:
        if not isinstance(options.subproblem, str):
            return UserSubproblem(run, made(options.subproblem, run))
        make_subproblem = self.subproblems[one_of(options.subproblem, self.subproblems, "subproblem")]
        return make_subproblem(run)

    def solve(self, run: ShopRun[Plan], options: CCG) -> None:
        """Run column-and-constraint generation with the master, the subproblem and the speed-ups of `options`."""
        speed_ups = _SpeedUps.of(options)
        if run.listed is not None or run.goal.own_set:
            # Only under a budget is a scenario with fewer or more delays sure to be one of the set.
            speed_ups = speed_ups._replace(per_iteration=1, fill=False)
        subproblem = Enriched(run, self._subproblem(run, options), speed_ups.per_iteration, speed_ups.fill)
        master = self._master(run, options)
        plan = run.search.plan
        first = run.first_scenario
        if speed_ups.worst_first and plan is not None:
            first = subproblem.for_master(plan, run.worst_scenarios(plan)[0])
        column_and_constraint_generation(
            master,
            subproblem,
            run.search,
            [first],
            warm_start=speed_ups.warm_start,
            stop_early=speed_ups.stop_early,
            master_gap=options.master_gap,
        )
        if run.search.reason:  # the loop knows no shops, so its reason is put in their terms
            run.search.reason = NO_PLAN
