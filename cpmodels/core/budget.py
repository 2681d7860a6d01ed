"""Other limits on what may be late than one count."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, runtime_checkable

import attrs

from cpmodels.core.scenarios import Scenarios
from instances import limits, values
from instances.errors import InputError, place, quoted


def _total(value: int | str | None) -> int | str | None:
    return value if value is None or (isinstance(value, str) and "%" in value) else _limit(value)


def _limit(value: int | str | None) -> int | None:
    return None if value is None else values.whole(value, "a limit on late operations", 0, limits.OPERATIONS)


def _groups(value: Iterable[Any]) -> tuple[tuple[tuple[str, ...], int], ...]:
    groups = []
    for number, pair in enumerate(value.items() if isinstance(value, Mapping) else values.items(value, "groups"), 1):
        with place(f"group {number}"):
            if not isinstance(pair, tuple | list) or len(pair) != 2 or pair[1] is None:
                raise InputError(f'a group is (names, limit), as in (["J1.1", "J2"], 1), not {quoted(pair)}')
            names = sorted(pair[0], key=str) if isinstance(pair[0], set | frozenset) else pair[0]
            groups.append((values.names(names, "the group"), _limit(pair[1]) or 0))
    return tuple(groups)


@attrs.frozen(kw_only=True)
class Budget:
    """How many of a job shop's operations may be late over the whole plan.

    All limits hold together, and `None` is no limit.

    Attributes:
        total: in the whole shop, as a count or a share such as "20%".
        per_job: in each job.
        per_machine: on each machine, as the plan assigns them.
        groups: pairs `(names, limit)`, or a dict of them, for any sets of operations or jobs.
    """

    total: int | str | None = attrs.field(default=None, converter=_total)
    per_job: int | None = attrs.field(default=None, converter=_limit)
    per_machine: int | None = attrs.field(default=None, converter=_limit)
    groups: tuple[tuple[tuple[str, ...], int], ...] = attrs.field(default=(), converter=_groups)

    def __str__(self) -> str:
        parts = [(self.total, "in all"), (self.per_job, "a job"), (self.per_machine, "a machine")]
        parts += [(limit, f"of {'+'.join(names)}") for names, limit in self.groups]
        return ", ".join(f"{limit} {where}" for limit, where in parts if limit is not None) or "all"


@runtime_checkable
class UncertaintySet(Protocol):
    """A set of scenarios of your own, to give as a job shop's `budget`. It must be the same set for every plan."""

    def worst_scenario(self, plan: Any, /) -> Iterable[str] | Scenarios:
        """The scenario in which this `plan` fares worst: its late operations, or one row of numbers. It is trusted."""
