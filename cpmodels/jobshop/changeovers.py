"""A shop's changeovers, in whole steps of time and with numbered families."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import attrs

from instances.machines import Changeover
from instances.shop import JobShop

NO_FAMILY, UNLISTED = 0, 1  # that of a machine which has none yet; and all those that no changeover names
START = -1  # in place of the operation before a machine's first

_Table: TypeAlias = Mapping[tuple[int, int], int]


def _families(shop: JobShop) -> list[str]:
    return [operation.family or job.family or job.name for job in shop.jobs for operation in job.operations]


def possible_rows(shop: JobShop) -> list[Changeover]:
    """Without those for families or machines that no order uses."""
    if not shop.changeovers:
        return []
    targets, machines = set(_families(shop)), {None, *shop.machines}
    sources = {None, *targets, *(machine.family for machine in shop.machine_rules)}
    return [
        row for row in shop.changeovers if row.target in targets and row.source in sources and row.machine in machines
    ]


@attrs.frozen
class Changeovers:
    """Each operation's `family`, and each machine's `initial` one; the times for any machine, and those for one."""

    family: Sequence[int]
    initial: Sequence[int]
    general: _Table
    own: Sequence[_Table]

    @classmethod
    def of(cls, shop: JobShop, rows: Sequence[Changeover], scale: int) -> "Changeovers":
        numbers: dict[str | None, int] = {None: NO_FAMILY}
        tables: dict[str | None, dict[tuple[int, int], int]] = {name: {} for name in (None, *shop.machines)}
        for row in rows if any(row.time for row in rows) else ():
            source, target = (numbers.setdefault(name, len(numbers) + 1) for name in (row.source, row.target))
            tables[row.machine][source, target] = int(row.time * scale)
        initial = {machine.name: machine.family for machine in shop.machine_rules}
        return cls(
            family=[numbers.get(name, UNLISTED) for name in _families(shop)],
            initial=[numbers.get(initial.get(name), UNLISTED) for name in shop.machines],
            general=tables.pop(None),
            own=list(tables.values()),
        )

    def on(self, machine: int) -> bool:
        """Whether the machine may need any."""
        return bool(self.general or self.own[machine])

    def family_of(self, machine: int, operation: int) -> int:
        return self.initial[machine] if operation == START else self.family[operation]

    def time(self, machine: int, source: int, target: int) -> int:
        """From one family to another."""
        own = self.own[machine].get((source, target))
        return self.general.get((source, target), 0) if own is None else own

    def between(self, machine: int, before: int, after: int) -> int:
        """From one operation, or `START`, to the next."""
        return self.time(machine, self.family_of(machine, before), self.family[after])

    def longest(self) -> list[int]:
        """For each machine, a time that none of its changeovers exceeds."""
        general = max(self.general.values(), default=0)
        return [max(general, max(table.values(), default=0)) for table in self.own]
