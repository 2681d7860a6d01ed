"""The overtime that a shop could work: after a shift, or on a free day."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from cpmodels.jobshop.plans.plan import JobShopPlan
from instances import capacity
from instances.calendars import Pattern, Stretch, joined, without
from instances.dates import SECONDS
from instances.hours import calendar_of
from instances.machines import Machine
from instances.shop import JobShop
from instances.values import Time, simplest

_HOURS_AFTER_A_SHIFT = 4
_HOURS_OF_A_SHIFT = 8  # where times have no unit, the shortest shift stands for so many
_MOST_PERIODS = 60  # for which overtime is thought of


class Overtime(NamedTuple):
    """A machine or a person of this `name` works from `start` to `end`, beyond its shifts."""

    name: str
    start: Time
    end: Time

    @property
    def length(self) -> Time:
        return self.end - self.start


def an_hour(shop: JobShop) -> Time:
    if shop.unit:
        return simplest(Fraction(SECONDS["h"], SECONDS[shop.unit]))
    shifts = [end - start for owner in capacity.owners_in(shop).values() for start, end in owner.shifts or ()]
    return max(1, min(shifts, default=0) // _HOURS_OF_A_SHIFT)


def _after_shifts(shifts: Iterable[Stretch], hour: Time) -> Iterator[Stretch]:
    for (_, end), (next_start, _) in pairwise(shifts):
        yield end, min(next_start, end + _HOURS_AFTER_A_SHIFT * hour)


def _on_free_days(shifts: list[Stretch], hour: Time) -> Iterator[Stretch]:
    """Yield the hours of the last working day again, for each day that a break has room for."""
    day = 24 * hour
    for (_, end), (next_start, _) in pairwise(shifts):
        usual = [(max(start, end - day), until) for start, until in shifts if end - day < until <= end]
        for days in range(1, (next_start - end) // day + 1):
            yield from ((start + days * day, until + days * day) for start, until in usual)


def _shifts_around(pattern: Pattern, since: Time, until: Time) -> list[Stretch]:
    until = min(until, since + _MOST_PERIODS * pattern.period)
    return list(joined(pattern.pieces(since - pattern.period, until + pattern.period)))


def possible(shop: JobShop, name: str, since: Time, until: Time, *, after_shifts: bool = True) -> list[Overtime]:
    """Return the overtime that a machine or a person could work between two times.

    That is up to four hours after a shift, and the usual hours on a free day. It is never in closed time, such as
    a holiday or a repair, and never for outside work.
    """
    owner = capacity.owners_in(shop)[name]
    pattern = calendar_of(owner).pattern
    if not pattern.has_breaks or (isinstance(owner, Machine) and owner.unlimited):
        return []
    hour = an_hour(shop)
    shifts = _shifts_around(pattern, since, until)
    stretches = [*_on_free_days(shifts, hour), *(_after_shifts(shifts, hour) if after_shifts else ())]
    within = joined((max(start, since), min(end, until)) for start, end in stretches)
    return [Overtime(name, start, end) for start, end in without(within, joined([*owner.closed, *owner.open]))]


def on_next_free_day(shop: JobShop, name: str, now: Time) -> list[Overtime]:
    """Return the usual hours of a machine or a person on its next free day, which is mostly a Saturday."""
    day = 24 * an_hour(shop)
    found = possible(shop, name, now, now + 8 * day, after_shifts=False)
    return [one._replace(end=min(one.end, found[0].start + day)) for one in found if one.start < found[0].start + day]


def with_their_people(overtime: Iterable[Overtime], shop: JobShop, plan: JobShopPlan) -> list[Overtime]:
    """Return the overtime, and the same for the people whom the plan has on those machines, unless they are away."""
    away = {resource.name: joined(resource.closed) for resource in shop.resources if resource.shifts}
    found = []
    for one in overtime:
        work = set() if one.name in away else set(plan.sequences.get(one.name, ()))
        crew = [name for name, steps in plan.sequences.items() if name in away and work.intersection(steps)]
        found.append(one)
        found += [Overtime(name, *stretch) for name in crew for stretch in without([(one.start, one.end)], away[name])]
    return list(dict.fromkeys(found))


def shop_with(shop: JobShop, overtime: Iterable[Overtime]) -> JobShop:
    stretches: dict[str, list[Stretch]] = {}
    for name, start, end in overtime:
        stretches.setdefault(name, []).append((start, end))
    return capacity.with_overtime(shop, stretches)
