"""`replan`: tomorrow's plan, which keeps the dates that were given."""

import datetime
from collections.abc import Iterable, Mapping

from cpmodels.planning.day import Day
from cpmodels.planning.request import Moment, Request
from cpmodels.result import Result
from instances import values
from instances.formats.reading import Notes, Options
from instances.shop import JobShop
from instances.values import Number


def replanned(shop: JobShop, old: object, request: Request, notes: Notes, *, improve: bool, trade: bool) -> Result:
    """Do what `replan` does. The caller passes on the `notes`."""
    improve = values.flag(improve, "improve")
    trade = values.flag(trade, "trade")
    day = Day(shop, old, request, notes)
    morning = day.morning()
    plan = day.interruptibly(lambda: morning.best_plan(day.for_searching(), improve=improve, trade=trade))
    return day.result(morning.outcome(plan))


def replan(
    shop: JobShop,
    old: object,
    *,
    now: Moment | None = None,
    progress: object = None,
    freeze: Number | datetime.timedelta = 0,
    improve: bool = False,
    trade: bool = False,
    given: Mapping[str, Moment] | None = None,
    make_up: str | Iterable[str] = (),
    rework: Mapping[str, Number | datetime.timedelta] | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
    columns: Mapping[str, str | None] | None = None,
    day_first: bool | None = None,
) -> Result:
    """Plan the work that is left at `now`, so that the dates that were given still hold. Print it to see which do.

    No order is promised later than its given date, or than if the old plan simply went on. Within that, the plan first
    keeps the given dates, then serves the objective for the new orders, and last moves few operations. If all has gone
    as planned, nothing moves. The result has `given`, `dates` and `changes`, and can be the next `old`.
    Ctrl-C ends the search and returns the best plan so far.

    Args:
        shop: today's whole book: with new orders, changed quantities and downtime, and without cancelled orders.
        old: a result, or its .json file or workbook. Its budget or chance, its objective and its dates carry over.
        now: a time, or a date if the shop has dates. The default is that of the old plan; or the time of day, if
            the shop has dates and the progress has later bookings.
        progress: all bookings so far, as for `advance`. The default is the old plan's workbook, or the file that
            the old plan was made from, if that has new bookings; and else the old plan's own.
        freeze: what the old plan starts within so long of now does not move, unless its machine is down.
        improve: serve the objective for all orders, and not just for the new ones.
        trade: let an order be promised later, where that keeps the given dates better on the whole.
        given: by order, a date that takes the place of its given date.
        make_up: orders that will be short. Each gets a lot of its own for the missing pieces, with the order's date.
        rework: by step, or by "STEP on MACHINE", how long an extra step takes. Later replans keep both of these.
        time_limit, workers, seed: as for `solve`. A replan ends sooner when it finds nothing more to gain.
        columns, day_first: how to read the progress, as for `read`. The default is as for the old plan.
    """
    request = Request(
        now=now,
        progress=progress,
        freeze=freeze,
        given=given,
        make_up=make_up,
        rework=rework,
        time_limit=time_limit,
        workers=workers,
        seed=seed,
        options=Options(columns=columns, day_first=day_first),
    )
    notes = Notes()
    result = replanned(shop, old, request, notes, improve=improve, trade=trade)
    notes.warn()
    return result
