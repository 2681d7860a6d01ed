"""A shop's changeovers, in whole steps of time and with numbered families."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import attrs

from cpmodels.timing.events import ORIGIN
from instances.machines import Changeover
from instances.shop import JobShop

NO_FAMILY = 0  # the family of a machine that is not yet set up for any
UNLISTED = 1  # the one number for all families that no changeover names
START = ORIGIN  # in place of the operation before a machine's first

_Table: TypeAlias = Mapping[tuple[int, int], int]  # times, by the families before and after


def _families(shop: JobShop) -> list[str]:
    """Return the name of each operation's family."""
    return [operation.family or job.family or job.name for job in shop.jobs for operation in job.operations]


def possible_rows(shop: JobShop) -> list[Changeover]:
    """Return the shop's changeovers, without those for families or machines that no job uses."""
    if not shop.changeovers:
        return []
    targets = set(_families(shop))
    sources = {None, *targets, *(machine.family for machine in shop.machine_rules)}
    machines = {None, *shop.machines}
    return [
        row for row in shop.changeovers if row.target in targets and row.source in sources and row.machine in machines
    ]


@attrs.frozen
class Changeovers:
    """The time that a machine needs between two families.

    Attributes:
        family: by operation, its family.
        initial: by machine, the family that it is set up for at time 0.
        general: the times that hold on any machine.
        own: by machine, the times that hold there in place of the general ones.
        exempt: the machines that never have any: ovens, and outside work.
    """

    family: Sequence[int]
    initial: Sequence[int]
    general: _Table
    own: Sequence[_Table]
    exempt: frozenset[int] = frozenset()

    @classmethod
    def of(cls, shop: JobShop, rows: Sequence[Changeover], scale: int, *, exempt: frozenset[int]) -> "Changeovers":
        """Return the changeovers in these rows. If none takes any time, the shop counts as having none."""
        numbers: dict[str | None, int] = {None: NO_FAMILY}
        tables: dict[str | None, dict[tuple[int, int], int]] = {name: {} for name in (None, *shop.machines)}
        if any(row.time for row in rows):
            for row in rows:
                # Named families are numbered from 2 on, after UNLISTED.
                source = numbers.setdefault(row.source, len(numbers) + 1)
                target = numbers.setdefault(row.target, len(numbers) + 1)
                tables[row.machine][source, target] = int(row.time * scale)
        initial = {machine.name: machine.family for machine in shop.machine_rules}
        return cls(
            family=[numbers.get(name, UNLISTED) for name in _families(shop)],
            initial=[numbers.get(initial.get(name), UNLISTED) for name in shop.machines],
            general=tables[None],
            own=[tables[name] for name in shop.machines],
            exempt=exempt,
        )

    def refined(self, factor: int) -> "Changeovers":
        """Return the changeovers in steps that are so many times finer."""

        def finer(table: _Table) -> _Table:
            return {pair: factor * time for pair, time in table.items()}

        return attrs.evolve(self, general=finer(self.general), own=[finer(table) for table in self.own])

    def on(self, machine: int) -> bool:
        """Return whether the machine may need any changeover."""
        return machine not in self.exempt and bool(self.general or self.own[machine])

    def family_of(self, machine: int, operation: int) -> int:
        """Return the family that the machine is set up for after the operation, which may be `START`."""
        if operation == START:
            return self.initial[machine]
        return self.family[operation]

    def time(self, machine: int, source: int, target: int) -> int:
        """Return the time that the machine needs from one family to another."""
        if machine in self.exempt:
            return 0
        own = self.own[machine].get((source, target))
        if own is not None:
            return own
        return self.general.get((source, target), 0)

    def between(self, machine: int, before: int, after: int) -> int:
        """Return the time that the machine needs from one operation, or `START`, to the next."""
        return self.time(machine, self.family_of(machine, before), self.family[after])

    def longest(self) -> list[int]:
        """Return for each machine a time that none of its changeovers exceeds."""
        general = max(self.general.values(), default=0)
        return [max(general, max(table.values(), default=0)) for table in self.own]
