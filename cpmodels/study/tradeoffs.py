"""`tradeoff`: what robustness costs."""

from collections.abc import Iterable
from typing import Any, cast

import attrs

from cpmodels.core.family import FrontRequest
from cpmodels.core.goal import MEAN, PROMISES, REGRET, Goal
from cpmodels.core.options import GivenMethod
from cpmodels.core.scenarios import CVAR
from cpmodels.delays.distributions import Delays
from cpmodels.families import family_of, goal_of
from cpmodels.hoist.extra_tanks import ExtraTanks, extra_tanks
from cpmodels.hoist.front import Front
from cpmodels.solving import checked_seconds, checked_settings
from cpmodels.study.price import PriceOfRobustness, Sweep, price_of_robustness, with_chances
from cpmodels.study.worst_sums import price_in_worst_sums
from decomposition import Deadline
from instances.errors import InputError, quoted
from instances.formats.files import FilePath
from instances.hoist import HoistLine
from instances.models.model import Model
from instances.problem import Problem
from instances.shop import JobShop
from instances.values import Number


def one_or_more(given: object, what: str) -> list[Any]:
    """Return as a list an argument that is one value or several."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    several = list(given)
    if not several:
        raise InputError(f"the list of {what} is empty")
    return several


def goals_at_chances(problem: Problem, chances: object, delays: object, objective: str | None) -> list[Goal]:
    """Return a goal for one chance, or for each of a list, in rising order."""
    given = one_or_more(chances, "chances")
    goals = {goal_of(problem, chance=chance, delays=delays, objective=objective) for chance in given}
    return sorted(goals, key=lambda goal: goal.chance or 0)


def _with_delays(
    sweep: Sweep, budgets: Iterable[int | str] | None, chances: object, delays: object
) -> PriceOfRobustness:
    """Return the results at the budgets, each with the delays for its promises' chances, and then at the chances."""
    goals = []
    at_budgets = sweep
    if chances is not None:
        goals = goals_at_chances(sweep.shop, chances, delays, sweep.objective)
        at_budgets = sweep._replace(deadline=sweep.deadline.within(sweep.deadline.remaining / 2))
    curve = PriceOfRobustness((), ())
    if budgets is not None or not goals:
        curve = price_of_robustness(at_budgets, budgets)
        asked = goal_of(sweep.shop, delays=delays or Delays())
        results = tuple(attrs.evolve(result, delays=asked.delays, samples=asked.samples) for result in curve.results)
        curve = attrs.evolve(curve, results=results)
    return with_chances(sweep, curve, goals)


def tradeoff(
    problem: Problem,
    *,
    budgets: Iterable[int | str] | None = None,
    chance: Number | Iterable[Number] | None = None,
    delays: Delays | FilePath | None = None,
    objective: str | None = None,
    criterion: str | None = None,
    method: GivenMethod = "auto",
    robustness: tuple[Number, Number] | None = None,
    measure: str | None = None,
    points: int | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
) -> PriceOfRobustness | Front:
    """Return a shop's optimum at each budget, or a hoist line's exact front of cycle time against robustness.

    Args:
        problem: a shop, a model or a hoist line.
        budgets: shops: the default is every budget, or ten of them for more than 50 operations. 0 is always one.
        chance: job shops: a chance or a list of them, in place of the default budgets or beside those given.
        delays, objective, method: shops: as for `solve`.
        criterion: job shops: "promises" or "worst", as for `solve`.
        robustness: hoist lines: the range (least, greatest). The default is all that the windows allow.
        measure: hoist lines: "min", or "sum" for the sum of all slacks, whose front is sampled.
        points: with "sum", how many samples. The default is 11.
        time_limit: seconds for the whole call. What is not proved by then is marked so.
        workers, seed: as for `solve`.
    """
    family = family_of(problem)
    request = FrontRequest(robustness, measure, points)
    deadline = Deadline(checked_seconds(time_limit))
    settings = checked_settings(workers, seed)
    is_random = chance is not None or delays is not None
    if is_random:
        goal_of(problem, chance=1 / 2 if chance is not None else None, delays=delays)  # this refuses other problems
    if criterion is not None:
        if criterion in (MEAN, REGRET) or str(criterion).startswith(CVAR):
            raise InputError(f'a trade-off is over budgets, which the criterion "{criterion}" does not take')
        goal_of(problem, criterion=criterion)  # and so does this
        if criterion != PROMISES and is_random:
            raise InputError(f'chances and delays are for promises, and not for the criterion "{criterion}"')
    if family.front is not None:
        if budgets is not None or objective is not None or method != "auto":
            raise InputError("budgets, objective and method apply to shops; a hoist line takes a range of robustness")
        return cast(Front, family.front(problem, request, deadline, settings))
    if request != FrontRequest(None, None, None):
        raise InputError("robustness, measure and points apply to hoist lines; a shop takes budgets")
    sweep = Sweep(problem, objective, method, deadline, settings)
    if is_random:
        if not isinstance(problem, JobShop):
            raise InputError("a model's trade-off is over budgets; evaluate or simulate its plans under the delays")
        return _with_delays(sweep, budgets, chance, delays)
    has_objectives = isinstance(problem, JobShop | Model)
    if has_objectives and goal_of(problem, objective=objective, criterion=criterion).has_own_criterion:
        return price_in_worst_sums(sweep, budgets)
    return price_of_robustness(sweep, budgets, criterion)


def extra_tank(
    line: HoistLine, *, robustness: Number = 0, time_limit: float = 60, workers: int | None = None
) -> ExtraTanks:
    """Return, for each bath of a hoist `line`, the least cycle time with one more tank there.

    Args:
        robustness, workers: as for `solve`.
        time_limit: seconds for the whole call. What is not proved by then is marked so.
    """
    if not isinstance(line, HoistLine):
        raise InputError(f"only a hoist line has tanks, not {quoted(line)}")
    deadline = Deadline(checked_seconds(time_limit))
    settings = checked_settings(workers, 0)
    return extra_tanks(line, goal_of(line, robustness=robustness), deadline, settings)
