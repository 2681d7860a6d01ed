"""Which orders have been delivered by now, and when. This keeps the record from one plan to the next."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from cpmodels.core.record import Delivery, Ending
from cpmodels.core.replanned import MakeUp
from cpmodels.planning.remainder.progress import Progress
from instances.values import Time


def _endings(progress: Progress) -> dict[str, Ending]:
    """Return the endings of the book's orders, and of those that have left it since the old plan."""
    waits = defaultdict[str, dict[str, Time]](dict)
    for name in progress.old.work:
        waits[name.rpartition(".")[0]][name] = 0
    endings = {order: Ending(own) for order, own in waits.items()} | progress.old.memo.endings
    return endings | {job.name: Ending.of(job) for job in progress.shop.jobs}


def _delivered(ending: Ending, ends: Mapping[str, Time]) -> Time | None:
    if not all(name in ends for name in ending.waits):
        return None
    ready = max(ends[name] + wait for name, wait in ending.waits.items())
    return ending.shipping.first_from(ready) if ending.shipping else ready


def record_after(
    progress: Progress, given: Mapping[str, Time], lots: Sequence[MakeUp], short: Collection[str]
) -> tuple[Delivery, ...]:
    """Return the old plan's record, with the orders that have been finished or have become overdue since.

    An order keeps the date with which it came into the record, so that a new date cannot hide a miss. One that is
    `short` of pieces is not finished, and one with `lots` that make up for that is finished with those.
    """
    by_order = {delivery.order: delivery for delivery in progress.old.memo.record}
    in_book = {job.name for job in progress.shop.jobs}
    ends = progress.ended_outside_the_book | progress.finished
    endings = _endings(progress)
    of_lots = {lot.name for lot in lots}
    for order, date in given.items():
        if order not in endings or order in of_lots:
            continue
        earlier = by_order.get(order)
        old_date = progress.old.memo.given.get(order, date)
        if earlier and not earlier.met:
            date = earlier.given
        elif old_date < progress.now:
            date = old_date
        parts = [order, *(lot.name for lot in lots if lot.order == order)]
        times = [_delivered(endings[part], ends) for part in parts if part in endings]
        known = [time for time in times if time is not None]
        if len(known) == len(times) and not any(part in short for part in parts):
            by_order[order] = Delivery(order, earlier.given if earlier else date, max(known))
        elif order in in_book and date < progress.now:
            by_order[order] = Delivery(order, date, None)
        elif order in in_book:  # it may have been opened again, for rework
            by_order.pop(order, None)
    return tuple(by_order.values())
