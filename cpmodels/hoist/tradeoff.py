"""A hoist line's trade-off: exact for the least slack, and sampled for the sum of all."""

from fractions import Fraction

from cpmodels.backends.settings import Settings
from cpmodels.core.family import FrontRequest
from cpmodels.core.goal import Goal
from cpmodels.hoist.evaluation import evaluate
from cpmodels.hoist.front import Front, Piece
from cpmodels.hoist.goal import MEASURES
from cpmodels.hoist.run import HoistRun
from cpmodels.hoist.scaled import ScaledLine
from cpmodels.hoist.search.sweep import exact_front
from decomposition import Deadline, Status
from instances import values
from instances.errors import InputError, NoPlanError, one_of
from instances.hoist import HoistLine
from instances.values import Time, spell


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
    from cpmodels.hoist.methods import METHODS  # the exact front needs no solver

    pieces: list[Piece] = []
    interrupted = False
    for index in range(points):
        least = low + Fraction(high - low) * index / (points - 1)
        if pieces and least <= pieces[-1].end:
            continue
        share = deadline.within(deadline.remaining / (points - index))
        run = HoistRun(line, Goal(robustness=least, measure="sum"), settings, share, None)
        interrupted = run.carry_out(METHODS.named["milp"])
        if run.search.plan is None or (plan := run.export(run.search.plan)) is None:
            raise NoPlanError(f"there is no trade-off, as there is no schedule: {run.search.reason or 'time ran out'}")
        total, cycle_time = evaluate(line, plan).total_slack, plan.cycle_time
        pieces = [piece for piece in pieces if piece.end_cycle_time < cycle_time]
        pieces.append(
            Piece(
                start=total,
                end=total,
                start_cycle_time=cycle_time,
                end_cycle_time=cycle_time,
                open=False,
                order=plan.order,
                laps=plan.laps if any(plan.laps) else (),
                proved=run.search.status == Status.OPTIMAL,
            )
        )
        if interrupted:
            break
    return Front(pieces=tuple(pieces), measure="sum", interrupted=interrupted)


def front(line: HoistLine, request: FrontRequest, deadline: Deadline, settings: Settings) -> Front:
    measure = one_of(request.measure or "min", MEASURES, "measure")
    low, high = _range(line, request.robustness, measure)
    if measure == "sum":
        points = values.whole(11 if request.points is None else request.points, "points", 2, 10**4)
        return _sampled_front(line, low, high, points, deadline, settings)
    if request.points is not None:
        raise InputError('points applies to measure "sum"; this front is exact, and needs no samples')
    return exact_front(ScaledLine.of(line), low, high, deadline, settings.workers)
