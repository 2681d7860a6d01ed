"""`tradeoff`: what robustness costs."""

from collections.abc import Iterable
from fractions import Fraction

from cpmodels.backends.settings import Settings
from cpmodels.evaluating import evaluate
from cpmodels.goal import MEASURES, Goal
from cpmodels.hoist.front import Front, Piece
from cpmodels.hoist.scaled import ScaledLine
from cpmodels.hoist.sweep import exact_front
from cpmodels.options import Options
from cpmodels.solving import checked_seconds, checked_settings, solve_goal
from cpmodels.study.price import PriceOfRobustness, price_of_robustness
from decomposition import Deadline, Status
from instances import values
from instances.errors import InputError, NoPlanError, one_of
from instances.hoist import HoistLine
from instances.problem import Problem, kind_of
from instances.values import Number, Time, spell


def _range(line: HoistLine, given: object, measure: str) -> tuple[Time, Time]:
    """The range asked for, cut to what the windows allow."""
    scaled = ScaledLine.of(line)
    most = Fraction(scaled.narrowest[0], scaled.scale) if scaled.narrowest else None
    if given is None:
        if most is None:
            raise InputError("no tank has a maximum, so robustness has no limit; give a range, such as (0, 10)")
        return 0, most if measure == "min" else 2 * scaled.size * most
    ends = [values.length(end, "the range of robustness") for end in values.items(given, "the range of robustness")]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError("the range of robustness is (least, greatest)")
    if most is None or measure == "sum":
        return ends[0], ends[1]
    if ends[0] > most:
        raise NoPlanError(
            f"no schedule has a robustness of {spell(ends[0])}: the narrowest window allows {spell(most)}"
        )
    return ends[0], min(ends[1], most)


def _sampled_front(
    line: HoistLine, low: Time, high: Time, points: int, deadline: Deadline, settings: Settings
) -> Front:
    """The ε-constraint method: the least cycle time for each of some total slacks."""
    pieces: list[Piece] = []
    result = None
    for index in range(points):
        least = low + Fraction(high - low) * index / (points - 1)
        if pieces and least <= pieces[-1].end:
            continue
        share = deadline.within(deadline.remaining / (points - index))
        result = solve_goal(line, Goal(robustness=least, measure="sum"), "milp", share, settings)
        if result.plan is None:
            raise NoPlanError(f"there is no trade-off, as there is no schedule: {result.reason or 'time ran out'}")
        total, cycle_time = evaluate(line, result).total_slack, result.plan.cycle_time
        pieces = [piece for piece in pieces if piece.end_cycle_time < cycle_time]
        pieces.append(
            Piece(
                start=total,
                end=total,
                start_cycle_time=cycle_time,
                end_cycle_time=cycle_time,
                open=False,
                order=result.plan.order,
                proved=result.status == Status.OPTIMAL,
            )
        )
        if result.interrupted:
            break
    return Front(pieces=tuple(pieces), measure="sum", interrupted=bool(result and result.interrupted))


def tradeoff(
    problem: Problem,
    *,
    budgets: Iterable[int | str] | None = None,
    method: str | Options = "auto",
    robustness: tuple[Number, Number] | None = None,
    measure: str | None = None,
    points: int | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
) -> PriceOfRobustness | Front:
    """For a shop, the optimum at each budget. For a hoist line, the exact front of cycle time against robustness.

    Args:
        budgets: shops: the default is every budget, or ten of them for more than 50 operations. 0 is always one.
        method: shops: as for `solve`.
        robustness: hoist lines: the range (least, greatest). The default is all that the windows allow.
        measure: hoist lines: "min", or "sum" for the sum of all slacks, whose front is sampled.
        points: with "sum", how many samples. The default is 11.
        time_limit: seconds for the whole call. What is not proved by then is marked so.
    """
    kind_of(problem)
    deadline, settings = Deadline(checked_seconds(time_limit)), checked_settings(workers, seed)
    if not isinstance(problem, HoistLine):
        if (robustness, measure, points) != (None, None, None):
            raise InputError("robustness, measure and points apply to hoist lines; a shop takes budgets")
        return price_of_robustness(problem, budgets, method, deadline, settings)
    if budgets is not None or method != "auto":
        raise InputError("budgets and method apply to shops; a hoist line takes a range of robustness")
    measure = one_of(measure or "min", MEASURES, "measure")
    low, high = _range(problem, robustness, measure)
    if measure == "sum":
        return _sampled_front(
            problem, low, high, values.whole(11 if points is None else points, "points", 2, 10**4), deadline, settings
        )
    if points is not None:
        raise InputError('points applies to measure "sum"; this front is exact, and needs no samples')
    return exact_front(ScaledLine.of(problem), low, high, deadline, settings.workers)
