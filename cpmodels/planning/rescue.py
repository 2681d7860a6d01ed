"""The least overtime found that brings one order in on time.

It starts from all overtime that could be worked, and takes away what the order can do without.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from cpmodels.planning import overtime
from cpmodels.planning.day import Day
from cpmodels.planning.morning import Aim
from cpmodels.planning.overtime import Overtime
from cpmodels.planning.trials import Change, Side, morning_after
from decomposition import Deadline
from instances import capacity
from instances.errors import InputError
from instances.values import Time, simplest

_STEPS_AN_HOUR = 2


class Rescue(NamedTuple):
    """The plans `before` and `after` the `overtime`, and the `date` that it is for. It may not be enough for that."""

    before: Side
    after: Side
    overtime: Sequence[Overtime]
    date: Time


def _date_for(order: str, side: Side) -> Time:
    """Return the given date if the order would miss it, and else the due date."""
    morning = side.morning
    given = morning.given.get(order)
    due = next(job.due for job in morning.shop.jobs if job.name == order)
    if given is not None and (side.promises[order] > given or due is None):
        return given
    if due is None:
        raise InputError(f"order {order} has neither a given date nor a due date; say by when, with by= (--by)")
    return due


def _without_needless(blocks: list[Overtime], is_enough: Callable[[list[Overtime]], bool]) -> list[Overtime]:
    """Leave out as many blocks as may go, by halves. The first ones are the first to go."""
    kept = blocks
    to_try = [blocks]
    while to_try:
        group = to_try.pop()
        rest = [block for block in kept if block not in group]
        if is_enough(rest):
            kept = rest
        elif len(group) > 1:
            to_try += [group[len(group) // 2 :], group[: len(group) // 2]]
    return kept


def _shortened(blocks: list[Overtime], step: Time, is_enough: Callable[[list[Overtime]], bool]) -> list[Overtime]:
    """Let each block in turn end as early as it may."""
    for index, block in enumerate(blocks):
        too_few = 0
        enough = -(-block.length // step)
        while enough - too_few > 1:
            steps = (too_few + enough) // 2
            shorter = [*blocks[:index], block._replace(end=simplest(block.start + steps * step)), *blocks[index + 1 :]]
            if is_enough(shorter):
                blocks = shorter
                enough = steps
            else:
                too_few = steps
    return blocks


class _Search:
    def __init__(self, day: Day, order: str, by: Time | None) -> None:
        self._day = day
        self._order = order
        self.before = Side(day.morning(), day.rest.shop)
        self.before.morning.check_is_open(order)
        self.date = _date_for(order, self.before) if by is None else by
        self.before.aim = Aim("tardiness", {order}, {order: self.date})

    def side_with(self, blocks: Sequence[Overtime], *others: Side) -> Side:
        """Return the shop with this overtime, and with the best of the others' plans."""
        side = Side(morning_after(self._day, Change(overtime=blocks)), self._day.rest.shop)
        side.aim = self.before.aim
        for other in others:
            side.take_from(other)
        return side

    def all_possible(self) -> list[Overtime]:
        shop = self._day.rest.shop
        owners = capacity.owners_in(shop)
        return [block for name in owners for block in overtime.possible(shop, name, self._day.now, self.date)]

    def least_of(self, blocks: list[Overtime], side: Side, deadline: Deadline) -> list[Overtime]:
        """Return the least of the blocks with which the side's plan has the order on time, and nobody pays."""
        replanner = side.morning.replanner
        plan = replanner.exported(side.plan)
        latest = {job: max(self.before.promises[job], time) for job, time in side.promises.items()}
        latest |= {job: max(latest[job], date) for job, date in side.morning.given.items()}
        latest[self._order] = self.date

        def is_enough(some: list[Overtime]) -> bool:
            if deadline.expired:
                return False
            promises = replanner.promises_in(overtime.shop_with(self._day.rest.shop, some), plan)
            return all(promises[job] <= time for job, time in latest.items())

        step = overtime.an_hour(self._day.rest.shop)
        if self._day.rest.shop.unit in ("s", "min"):
            step //= _STEPS_AN_HOUR
        found = []
        for in_turn in (sorted(blocks, key=lambda block: block.start), blocks[::-1], blocks):
            found.append(_shortened(_without_needless(in_turn, is_enough), step, is_enough))
        least = min(found, key=lambda some: sum(block.length for block in some))
        return sorted(least, key=lambda block: block.start)


def rescued(day: Day, order: str, by: Time | None) -> Rescue:
    search = _Search(day, order, by)
    before = search.before
    deadline = day.for_searching(results=2)
    if before.value:
        before.improve(deadline.within(deadline.remaining / 5))
    blocks = search.all_possible() if before.value else []
    if not blocks:
        return Rescue(before, before, (), search.date)
    with_all = search.side_with(blocks, before)
    if with_all.value:
        with_all.improve(deadline.within(deadline.remaining / 3))
    day.tell_if_starved(before.morning, with_all.morning)
    if with_all.value:
        return Rescue(before, with_all, blocks, search.date)
    least = search.least_of(blocks, with_all, deadline)
    if deadline.expired:
        day.tell_that_time_was_up()
    return Rescue(before, search.side_with(least, with_all), least, search.date)
