"""A hoist line's trade-off: exact for the least slack, and sampled for the sum of all."""

from fractions import Fraction

from cpmodels.backends.settings import Settings
from cpmodels.core.family import FrontRequest
from cpmodels.core.goal import Goal
from cpmodels.hoist.evaluation import evaluate
from cpmodels.hoist.front import Front, Piece
from cpmodels.hoist.goal import MEASURES
from cpmodels.hoist.plan import HoistPlan
from cpmodels.hoist.run import HoistRun
from cpmodels.hoist.scaled import ScaledLine
from cpmodels.hoist.search.sweep import exact_front
from decomposition import Deadline, Status
from instances import values
from instances.errors import InputError, NoPlanError, one_of
from instances.hoist import HoistLine
from instances.values import Time, spell

_USUAL_POINTS = 11
_MOST_POINTS = 10**4


def _range(line: HoistLine, given: object, measure: str) -> tuple[Time, Time]:
    """Return the least and the greatest robustness that were asked for, cut to what the windows allow."""
    scaled = ScaledLine.of(line)
    narrowest = Fraction(scaled.narrowest.width, scaled.scale) if scaled.narrowest else None
    if given is None:
        if narrowest is None:
            raise InputError("no tank has a maximum, so robustness has no limit; give a range, such as (0, 10)")
        if measure == "sum":  # each move has two slacks
            return 0, 2 * scaled.size * narrowest
        return 0, narrowest
    ends = [values.length(end, "the range of robustness") for end in values.items(given, "the range of robustness")]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError("the range of robustness is (least, greatest)")
    low, high = ends
    if narrowest is None or measure == "sum":
        return low, high
    if low > narrowest:
        allowed = spell(narrowest)
        raise NoPlanError(f"no schedule has a robustness of {spell(low)}: the narrowest window allows {allowed}")
    return low, min(high, narrowest)


def _point(line: HoistLine, plan: HoistPlan, *, proved: bool) -> Piece:
    total_slack = evaluate(line, plan).total_slack
    return Piece(
        start=total_slack,
        end=total_slack,
        start_cycle_time=plan.cycle_time,
        end_cycle_time=plan.cycle_time,
        open=False,
        order=plan.order,
        laps=plan.laps if any(plan.laps) else (),
        proved=proved,
    )


def _sampled_front(line: HoistLine, total_slacks: list[Fraction], deadline: Deadline, settings: Settings) -> Front:
    """Return the least cycle time for each of these rising total slacks. This is the ε-constraint method."""
    from cpmodels.hoist.methods import METHODS  # the exact front needs no solver

    points: list[Piece] = []
    interrupted = False
    for done, total_slack in enumerate(total_slacks):
        if points and total_slack <= points[-1].end:  # the last schedule has that much already
            continue
        share = deadline.within(deadline.remaining / (len(total_slacks) - done))
        run = HoistRun(line, Goal(robustness=total_slack, measure="sum"), settings, share, None)
        interrupted = run.carry_out(METHODS.named["milp"])
        plan = run.export(run.search.plan) if run.search.plan else None
        if plan is None:
            raise NoPlanError(f"there is no trade-off, as there is no schedule: {run.search.reason or 'time ran out'}")
        points = [point for point in points if point.end_cycle_time < plan.cycle_time]  # the others are beaten
        points.append(_point(line, plan, proved=run.search.status == Status.OPTIMAL))
        if interrupted:
            break
    return Front(pieces=tuple(points), measure="sum", interrupted=interrupted)


def front(line: HoistLine, request: FrontRequest, deadline: Deadline, settings: Settings) -> Front:
    """Return the least cycle time for each robustness in the range that was asked for."""
    measure = one_of(request.measure or "min", MEASURES, "measure")
    low, high = _range(line, request.robustness, measure)
    if measure == "sum":
        points = values.whole(_USUAL_POINTS if request.points is None else request.points, "points", 2, _MOST_POINTS)
        spacing = Fraction(high - low, points - 1)
        return _sampled_front(line, [low + index * spacing for index in range(points)], deadline, settings)
    if request.points is not None:
        raise InputError('points applies to measure "sum"; this front is exact, and needs no samples')
    return exact_front(ScaledLine.of(line), low, high, deadline, settings.workers)
