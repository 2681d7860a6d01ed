"""Job shops and cyclic shops."""

import datetime
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import attrs

from instances import dates, limits, values
from instances.errors import InputError, place, quoted, suggestion
from instances.jobs import Job, Operation, checked_jobs
from instances.machines import Changeover, Machine, checked_changeovers, checked_machines
from instances.precedences import Equipment, check_some_plan_exists
from instances.resources import Resource, checked_resources


@attrs.frozen(repr=False)
class Shop:
    """What job shops and cyclic shops share. The name is a label, and does not count for equality."""

    jobs: tuple[Job, ...] = attrs.field(converter=checked_jobs)
    name: str = attrs.field(default="", converter=values.optional_name, kw_only=True, eq=False)

    @cached_property
    def _operations(self) -> tuple[Operation, ...]:
        return tuple(operation for job in self.jobs for operation in job.operations)

    @cached_property
    def _machines(self) -> tuple[str, ...]:
        names = {mode.machine for operation in self.operations for mode in operation.modes}
        return tuple(sorted((name for name in names if name is not None), key=values.natural_order))

    @property
    def operations(self) -> tuple[Operation, ...]:
        """All operations, job by job."""
        return self._operations

    @property
    def machines(self) -> tuple[str, ...]:
        """The machines that some operation may use, in natural order (M2 before M10)."""
        return self._machines

    def __repr__(self) -> str:
        size = f"{len(self.jobs)} jobs, {len(self.operations)} operations, {len(self.machines)} machines"
        return f"<{type(self).__name__} {self.name!r}: {size}>"


@attrs.frozen(repr=False)
class JobShop(Shop):
    """A flexible job shop: each job runs once.

    >>> JobShop([[("saw", 3, 1), {"mill": (4, 2), "lathe": 5}], [("mill", 2)]], name="demo")
    <JobShop 'demo': 2 jobs, 3 operations, 3 machines>

    Args:
        jobs: a list, or a dict by name, of `Job`s or of plain lists of operations.
        name: a label, which does not count for equality.
        machines: a `Machine` for each that has shifts or other rules. They are kept as `machine_rules`.
        changeovers: `Changeover`s, `(from, to, time)` tuples, or a dict of times by `(from, to)`.
        start, unit: the local date of time 0, and the unit of time: "s", "min", "h" or "d". They only turn times
            into dates.
        resources: the people and tools that operations need: `Resource`s, or names for those that are always there.
    """

    machine_rules: tuple[Machine, ...] = attrs.field(
        default=(), converter=checked_machines, kw_only=True, alias="machines"
    )
    changeovers: tuple[Changeover, ...] = attrs.field(default=(), converter=checked_changeovers, kw_only=True)
    start: datetime.datetime | None = attrs.field(default=None, converter=dates.checked_start, kw_only=True)
    unit: str | None = attrs.field(default=None, converter=dates.checked_unit, kw_only=True)
    resources: tuple[Resource, ...] = attrs.field(default=(), converter=checked_resources, kw_only=True)
    _open_points: str = attrs.field(default="", kw_only=True, eq=False)  # what a plan must say of its book's reading

    def __attrs_post_init__(self) -> None:
        for operation in self.operations:
            if any(mode.machine is None for mode in operation.modes):
                raise InputError(f"operation {operation.name} has a mode with no machine; only a cyclic shop may")
        machines = {*self.machines, *(machine.name for machine in self.machine_rules)}
        for resource in self.resources:
            if resource.name in machines:
                raise InputError(f"{resource.name!r} is both a machine and a resource; a plan has one list for a name")
        unlimited = {machine.name for machine in self.machine_rules if machine.unlimited}
        ovens = {machine.name for machine in self.machine_rules if machine.capacity}
        for changeover in self.changeovers:
            if changeover.machine in ovens and changeover.time:
                raise InputError(f"machine {changeover.machine} is an oven, and so can have no changeovers")
            if changeover.machine in unlimited and changeover.time:
                raise InputError(f"machine {changeover.machine} is unlimited, and so can have no changeovers")
        check_some_plan_exists(self.jobs, equipment_of(self))


def equipment_of(shop: JobShop) -> Equipment:
    return Equipment(shop.machine_rules, shop.resources, shop.changeovers)


def format_4_keys_of(shop: Shop) -> list[str]:
    """Return those of the shop's keys in JSON that format 3 has no place for."""
    needs = [need for operation in shop.operations for need in operation.needs]
    machines = shop.machine_rules if isinstance(shop, JobShop) else ()
    used = {
        "so_far": any(operation.so_far for operation in shop.operations),
        "handover": any(need.handover for need in needs),
        "share": any(need.share != 1 for need in needs),
        "shipping": any(job.shipping for job in shop.jobs),
        "collected": any(machine.collected for machine in machines),
        "returned": any(machine.returned for machine in machines),
    }
    return [key for key, is_used in used.items() if is_used]


def format_3_rules_of(shop: Shop) -> list[str]:
    """In words, those of the shop's rules that format 2 has no place for."""
    operations = shop.operations
    modes = [mode for operation in operations for mode in operation.modes]
    used = {
        "people or tools": any(operation.needs for operation in operations) or any(mode.with_ for mode in modes),
        "setups": any(mode.setup for mode in modes),
        "dates on single steps": any(operation.release for operation in operations),
        "lots in parts": any(job.parts > 1 for job in shop.jobs),
        "given dates": any(job.given is not None for job in shop.jobs),
        "shipping times": any(job.shipping for job in shop.jobs),
        "ovens": any(operation.size != 1 or operation.recipe for operation in operations),
    }
    if isinstance(shop, JobShop):
        used["ovens"] |= any(machine.capacity for machine in shop.machine_rules)
        used["people or tools"] |= bool(shop.resources)
        used["overtime"] = any(machine.open for machine in shop.machine_rules)
        used["unlimited machines"] = any(machine.unlimited for machine in shop.machine_rules)
    return [rule for rule, is_used in used.items() if is_used]


def rules_of(shop: Shop) -> list[str]:
    """In words, all that the shop has beyond plain chains of operations on machines that are always open."""
    jobs, operations = shop.jobs, shop.operations
    used = {
        "release dates": any(job.release for job in jobs),
        "due dates": any(job.due is not None for job in jobs),
        "weights": any(job.weight != 1 for job in jobs),
        "predecessors": any(operation.after for operation in operations),
        "jobs that are not chains": not all(job.chain for job in jobs),
        "waits": any(operation.wait for operation in operations),
        "families": any(job.family for job in jobs) or any(operation.family for operation in operations),
        "unbroken operations": any(operation.unbroken for operation in operations),
    }
    if isinstance(shop, JobShop):
        machines = shop.machine_rules
        used["families"] |= any(machine.family for machine in machines)
        used |= {
            "changeovers": bool(shop.changeovers),
            "shifts": any(machine.period for machine in machines),
            "closed periods": any(machine.closed for machine in machines),
            "first operations": any(machine.first for machine in machines),
            "start date": shop.start is not None,
            "unit of time": shop.unit is not None,
        }
    return [rule for rule, is_used in used.items() if is_used] + format_3_rules_of(shop)


def check_plain(shop: Shop, holder: str, remedy: str = "") -> None:
    """Refuse a shop that `holder` would lose something of."""
    if rules := rules_of(shop):
        raise InputError(f"{holder} has no place for this shop's {', '.join(rules)}{remedy}")


def _arc_end(value: str) -> str:
    return values.name(value, "the end of an arc")


def _height(value: int) -> int:
    return values.whole(value, "the height", -limits.HEIGHT, limits.HEIGHT)


@attrs.frozen
class Arc:
    """Occurrence k + `height` of operation `target` waits for the end of occurrence k of `source`."""

    source: str = attrs.field(converter=_arc_end)
    target: str = attrs.field(converter=_arc_end)
    height: int = attrs.field(default=0, converter=_height)


def _arcs(value: Iterable[Any]) -> tuple[Arc, ...]:
    arcs = []
    for number, arc in enumerate(values.items(value, "the arcs"), 1):
        with place(f"arc {number}"):
            if not isinstance(arc, Arc) and not (isinstance(arc, tuple | list) and len(arc) in (2, 3)):
                raise InputError(f"an arc is (from, to, height), not {quoted(arc)}")
            arcs.append(arc if isinstance(arc, Arc) else Arc(*arc))
    limits.at_most(len(arcs), limits.MODES, "arcs")
    return tuple(arcs)


def _wip(value: int | None) -> int | None:
    return None if value is None else values.whole(value, "wip", 1, limits.HEIGHT)


@attrs.frozen(repr=False)
class CyclicShop(Shop):
    """A shop whose jobs repeat for ever: the worst cycle time is minimised.

    Attributes:
        jobs: as for a `JobShop`. An operation's machine may be `None`, where it needs none.
        wip: occurrence k + `wip` of any job starts after occurrence k of all jobs has ended. `None` is no limit.
        arcs: further precedences, as `Arc`s or `(from, to, height)` tuples.
        name: a label, which does not count for equality.
    """

    wip: int | None = attrs.field(converter=_wip, kw_only=True)
    arcs: tuple[Arc, ...] = attrs.field(default=(), converter=_arcs, kw_only=True)

    def __attrs_post_init__(self) -> None:
        check_plain(self, "a cyclic shop")
        names = {operation.name for operation in self.operations}
        for number, arc in enumerate(self.arcs, 1):
            for end in (arc.source, arc.target):
                if end not in names:
                    raise InputError(f"arc {number}: there is no operation {end!r}{suggestion(end, names)}")
