"""Which orders have been delivered by now, and when. This keeps the record from one plan to the next."""

from collections import defaultdict
from collections.abc import Mapping

from cpmodels.core.record import Delivery, Ending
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


def record_after(progress: Progress, given: Mapping[str, Time]) -> tuple[Delivery, ...]:
    """Return the old plan's record, with the orders that have been finished or have become overdue since.

    An order keeps the date with which it came into the record, so that a new date cannot hide a miss.
    """
    by_order = {delivery.order: delivery for delivery in progress.old.memo.record}
    in_book = {job.name for job in progress.shop.jobs}
    ends = progress.ended_outside_the_book | progress.finished
    endings = _endings(progress)
    for order, date in given.items():
        if order not in endings:
            continue
        earlier = by_order.get(order)
        if earlier and not earlier.met:
            date = earlier.given
        delivered = _delivered(endings[order], ends)
        if delivered is not None:
            by_order[order] = Delivery(order, earlier.given if earlier else date, delivered)
        elif order in in_book and date < progress.now:
            by_order[order] = Delivery(order, date, None)
        elif order in in_book:  # it may have been opened again, for rework
            by_order.pop(order, None)
    return tuple(by_order.values())
