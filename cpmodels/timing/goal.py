"""What is asked of a job shop or a model: an objective, and a budget, another set of scenarios, or a chance."""

import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs

from cpmodels.core.budget import Budget, UncertaintySet
from cpmodels.core.goal import CRITERIA, MAKESPAN, MEAN, PROMISES, RANDOM_ARGUMENTS, WORST, Goal
from cpmodels.core.scenarios import CVAR, CVaR, Scenarios
from cpmodels.delays.distributions import ANY_MACHINE, Delays, checked_chance, checked_delays, samples_for
from cpmodels.shops.goal import shop_goal
from cpmodels.timing.objectives import KINDS
from instances import values
from instances.errors import InputError, listed, one_of

_MOST_SAMPLES = 10**7


class Facts(NamedTuple):
    """What a goal is checked against. The `size` is the number of operations, of which a budget may be a share."""

    size: int
    machines: Sequence[str]
    has_due_dates: bool
    has_deviations: bool
    unit: str | None = None


def _goal_with_limits(shop: Facts, arguments: dict[str, object], budget: Budget) -> Goal:
    """Return the goal for a `Budget`. One that limits only the total is the same as a plain count."""
    total = budget.total
    if total is None:
        total = "100%"
    goal = shop_goal(shop.size, arguments | {"budget": total})
    limits = attrs.evolve(budget, total=goal.budget)
    if limits == Budget(total=goal.budget):
        return goal
    return attrs.evolve(goal, limits=limits)


def _goal_with_own_set(shop: Facts, arguments: dict[str, object], own_set: UncertaintySet) -> Goal:
    """Return the goal for a set of the user's own, which takes the place of the budget."""
    goal = shop_goal(shop.size, arguments | {"budget": 0})
    return attrs.evolve(goal, budget=None, own_set=own_set, trusted=True)


def _goal_at_a_chance(arguments: Mapping[str, object], chance: object) -> Goal:
    for name in arguments:
        if name in ("budget", "scenarios"):
            raise InputError(f"give chance or {name}, not both")
        if name == "constraints":
            raise InputError("side constraints cannot be combined with a chance; they need a budget")
        raise InputError(f"{name} does not apply to a shop, which takes budget, scenarios or chance")
    return Goal(chance=checked_chance(chance), delays=Delays())


def _warn_of_machines_without_factors(shop: Facts, delays: Delays) -> None:
    named = delays.factors.keys() - {ANY_MACHINE}
    others = [machine for machine in shop.machines if machine not in named]
    if named and others and ANY_MACHINE not in delays.factors:
        warnings.warn(
            f"the delays have no factors for {listed(others)}, which are taken to be never late", stacklevel=2
        )
    elif named and named.isdisjoint(shop.machines):
        warnings.warn(f"the delays are for {listed(sorted(named))}, and the shop has none of these", stacklevel=2)


def _with_delays(shop: Facts, goal: Goal, given: Mapping[str, object]) -> Goal:
    """Return the goal with the user's delays, and with the samples that are to be drawn of them."""
    delays = goal.delays
    if "delays" in given:
        delays = checked_delays(given["delays"])
    if delays is None:
        if "samples" in given:
            raise InputError("samples apply only with a chance or with delays")
        return goal
    _warn_of_machines_without_factors(shop, delays)
    delays = delays._in_unit(shop.unit)
    strangers = sorted(delays.breakdowns.keys() - {ANY_MACHINE, *shop.machines})
    if strangers:
        warnings.warn(f"the delays have breakdowns of {listed(strangers)}, which the shop does not use", stacklevel=2)
    if delays._uses_deviations and not shop.has_deviations and not delays.breakdowns:
        warnings.warn(
            "the delays are shares of the deviations, and the shop has none, so nothing is ever late; "
            "give deviations, or delays such as Delays.lognormal(0.4) (--delays lognormal:0.4)",
            stacklevel=2,
        )
    samples = values.whole(given.get("samples", samples_for(goal.chance or 0)), "samples", 1, _MOST_SAMPLES)
    seed = values.whole(given.get("seed", 0), "the seed", 0, 2**31 - 1)
    return attrs.evolve(goal, delays=delays, samples=samples, seed=seed)


def _with_criterion(goal: Goal, given: Mapping[str, object]) -> Goal:
    """Return the goal with the user's criterion, or refuse one that has no meaning for it."""
    name = given.get("criterion", PROMISES)
    if isinstance(name, str) and name.lower().startswith(CVAR):
        criterion: str = CVaR(name.lower())
    else:
        criterion = one_of(name, (*CRITERIA, f"{CVAR}0.9"), "criterion")
    if criterion == PROMISES:
        return goal
    goal = attrs.evolve(goal, criterion=criterion)
    if goal.chance:
        raise InputError(f'a chance is for promises, and cannot be combined with the criterion "{criterion}"')
    if goal.constraints and goal.has_own_criterion:
        raise InputError(f'side constraints cannot be combined with the criterion "{criterion}"')
    if criterion == WORST or goal.scenarios is not None:
        return goal
    if criterion != MEAN:
        raise InputError(f'the criterion "{criterion}" needs a list of scenarios (scenarios=, or --scenario)')
    if goal.delays is None or "budget" in given:
        raise InputError('the criterion "mean" needs scenarios or delays, and takes no budget')
    return goal


def timed_goal(shop: Facts, given: Mapping[str, object]) -> Goal:
    """Return the goal that the user's arguments describe, or refuse them."""
    name = one_of(given.get("objective", MAKESPAN), KINDS, "objective")
    kind = KINDS[name]
    if kind.needs_due_dates and not shop.has_due_dates:
        raise InputError(f'objective "{name}" needs due dates, and no job of this shop has one')
    arguments = {key: value for key, value in given.items() if key not in ("objective", "criterion", *RANDOM_ARGUMENTS)}
    budget = given.get("budget")
    cases = given.get("scenarios")
    if "chance" in given:
        goal = _goal_at_a_chance(arguments, given["chance"])
    elif isinstance(cases, Scenarios):
        if "delays" in given:
            raise InputError("delays cannot be combined with scenarios that have numbers; see Scenarios.sample")
        goal = attrs.evolve(shop_goal(shop.size, arguments | {"scenarios": [[]]}), scenarios=cases)
    elif isinstance(budget, Budget):
        goal = _goal_with_limits(shop, arguments, budget)
    elif isinstance(budget, UncertaintySet):
        if kind.is_sum:
            raise InputError(f'a set of your own gives one worst scenario, but "{name}" needs one for each job')
        goal = _goal_with_own_set(shop, arguments, budget)
    else:
        goal = shop_goal(shop.size, arguments)
    return _with_criterion(_with_delays(shop, attrs.evolve(goal, objective_name=name), given), given)
