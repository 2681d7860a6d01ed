"""From what a user asks for, to the kind of uncertainty that it is."""

from collections.abc import Callable
from typing import Any

from cpmodels.core.goal import Goal
from cpmodels.core.scenarios import Scenarios
from cpmodels.timing.objectives import Objective
from cpmodels.timing.shop import TimedShop
from cpmodels.timing.uncertainty.budget import PlainBudget
from cpmodels.timing.uncertainty.chance import AtAChance
from cpmodels.timing.uncertainty.limits import Limits
from cpmodels.timing.uncertainty.listed import NumberList, ScenarioList
from cpmodels.timing.uncertainty.numbers import scenario_named
from cpmodels.timing.uncertainty.outlook import Uncertainty
from cpmodels.timing.uncertainty.own import OwnSet, ask
from cpmodels.timing.uncertainty.samples import Luck, Purpose


def luck_of(goal: Goal) -> Luck:
    """Return the samples from which a goal with delays is reported."""
    assert goal.delays and goal.samples
    return Luck(goal.delays, goal.samples, goal.seed, Purpose.REPORT)


def uncertainty_of(shop: TimedShop, objective: Objective, goal: Goal, export: Callable[[Any], object]) -> Uncertainty:
    """Return what the goal allows to be late. `export` gives a plan as a set of the user's own must see it."""
    if goal.chance:
        return AtAChance(shop, goal.chance, luck_of(goal))
    if goal.own_set:
        own_set = goal.own_set
        return OwnSet(shop, objective, lambda plan: ask(shop, own_set, export(plan)))
    if goal.trusted and goal.scenarios:
        # A result cannot keep the user's set, but it keeps the set's verdict on its plan.
        verdict = scenario_named(shop, goal.scenarios[0])
        return OwnSet(shop, objective, lambda _: verdict)
    if isinstance(goal.scenarios, Scenarios):
        return NumberList(shop, goal.scenarios)
    if goal.scenarios is not None:
        return ScenarioList(shop, goal.scenarios)
    if goal.limits:
        limits = Limits(shop, goal.budget or 0, goal.limits)
        return PlainBudget(shop, limits.most) if goal.upper_limits else limits
    return PlainBudget(shop, goal.budget or 0)
