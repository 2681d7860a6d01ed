"""A first look at a shop's loads, before there is a plan. Work that has a choice is shared out evenly."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from instances.calendars import Calendar
from instances.crews import needs_in
from instances.hours import calendar_of
from instances.ovens import capacities_of
from instances.resources import RUN, SETUP
from instances.shop import JobShop, Shop
from instances.values import Time

_MOST_NAMED = 3  # members of a crew


class Load(NamedTuple):
    """The nominal `work` of a machine or a crew, without changeovers, and the `open_time` that it has for that."""

    name: str
    work: float
    open_time: Time
    members: Sequence[str]

    @property
    def share(self) -> float:
        if not self.open_time:
            return math.inf
        return self.work / self.open_time


class Loads(NamedTuple):
    """The loads from time 0 `until` the last due date, or else until the busiest could be done; highest first."""

    machines: list[Load]
    crews: list[Load]
    until: Time
    is_due_date: bool


def work_by_name(shop: Shop) -> dict[str, float]:
    """Return the nominal work of each machine and resource. Ovens count as full, and outside work not at all."""
    rules = shop.machine_rules if isinstance(shop, JobShop) else ()
    capacities = capacities_of(rules)
    unlimited = {machine.name for machine in rules if machine.unlimited}
    work = defaultdict[str, float](float)
    for operation in shop.operations:
        modes_on = Counter(mode.machine for mode in operation.modes)
        for mode in operation.modes:
            share = 1 / len(modes_on) / modes_on[mode.machine]
            if mode.machine in capacities:
                share *= operation.size / capacities[mode.machine]
            if mode.machine and mode.machine not in unlimited:
                work[mode.machine] += mode.duration * share
            for need in needs_in(operation, mode):
                time = {SETUP: mode.setup, RUN: mode.duration - mode.setup}.get(need.during or "", mode.duration)
                for name in need.one_of:
                    work[name] += time * need.share * share / len(need.one_of)
    return work


def crews_of(shop: JobShop) -> list[list[str]]:
    """Return the resources in groups that can meet the same needs."""
    pools = {need.one_of for step in shop.operations for mode in step.modes for need in needs_in(step, mode)}
    crews = defaultdict(list)
    for resource in shop.resources:
        crews[frozenset(pool for pool in pools if resource.name in pool)].append(resource.name)
    return list(crews.values())


def label_of(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        return f"{names[0]} and {len(names) - 1} more"
    return " / ".join(names)


def loads_of(shop: JobShop) -> Loads:
    work = work_by_name(shop)
    calendars = dict.fromkeys(shop.machines, Calendar())
    calendars |= {machine.name: calendar_of(machine) for machine in shop.machine_rules}
    calendars |= {resource.name: calendar_of(resource) for resource in shop.resources}
    unlimited = {machine.name for machine in shop.machine_rules if machine.unlimited}
    until = max((job.due for job in shop.jobs if job.due is not None), default=0)
    is_due_date = until > 0
    if not is_due_date:
        until = max((calendars[name].finish(0, math.ceil(work[name])) for name in work), default=0)

    def loads(groups: Sequence[Sequence[str]]) -> list[Load]:
        found = []
        for names in groups:
            open_time = sum(calendars[name].clock(until) for name in names)
            found.append(Load(label_of(names), sum(work.get(name, 0) for name in names), open_time, names))
        return sorted(found, key=lambda load: -load.share)

    machines = [[name] for name in shop.machines if name not in unlimited]
    return Loads(loads(machines), loads(crews_of(shop)), until, is_due_date)
