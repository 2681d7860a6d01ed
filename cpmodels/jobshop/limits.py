"""Limits on late operations by job, by machine and by group. The worst case is then NP-hard to find. No solver."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import TypeAlias

from cpmodels.core.budget import Budget
from cpmodels.jobshop import timing
from cpmodels.jobshop.changeovers import START
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.jobshop.timing import Timetable
from cpmodels.jobshop.uncertainty import Cause, OneScenario
from cpmodels.shops.scaled import ScaledMode, Scenario
from decomposition import Deadline
from instances.errors import InputError, suggestion

_STEPS_BETWEEN_LOOKS = 20_000  # at the deadline: an easy plan is judged even when time is up

_State: TypeAlias = tuple[int, int, tuple[int, ...]]  # an operation, the budget left, and the groups used so far


class Limits:
    """Groups are numbered: each has a `limit`, and each operation is in some."""

    def __init__(self, shop: ScaledJobShop, budget: Budget) -> None:
        self._shop, self.per_machine = shop, budget.per_machine
        named = dict(zip(shop.job_names, shop.jobs)) | {name: range(o, o + 1) for name, o in shop.numbers.items()}
        for name in (name for names, _ in budget.groups for name in names if name not in named):
            raise InputError(f"a group has {name!r}, but there is no such operation or job{suggestion(name, named)}")
        groups = [({o for name in names for o in named[name]}, limit) for names, limit in budget.groups]
        groups += [(set(job), budget.per_job) for job in shop.jobs if budget.per_job is not None]
        self._fixed: list[list[int]] = [[] for _ in shop.names]
        for number, (members, _) in enumerate(groups):
            for operation in members:
                self._fixed[operation].append(number)
        self._first_machine = len(groups)
        self.limit = [limit for _, limit in groups] + [self.per_machine or 0] * len(shop.machines) * (
            self.per_machine is not None
        )
        self.surely_allowed = min([shop.budget, *self.limit])  # any so many may be late
        pools = ((budget.per_job, len(shop.jobs)), (self.per_machine, len(shop.machines)))
        self.most = min([shop.budget, *(limit * count for limit, count in pools if limit is not None)])

    def groups_of(self, operation: int, machine: int) -> list[int]:
        return self._fixed[operation] + [self._first_machine + machine] * (self.per_machine is not None)

    def rows(self, modes: Sequence[ScaledMode]) -> list[tuple[list[int], int]]:
        """Each group's operations in a plan, with its limit."""
        members: list[list[int]] = [[] for _ in self.limit]
        for operation, mode in enumerate(modes):
            for group in self.groups_of(operation, mode.machine):
                members[group].append(operation)
        return [(operations, limit) for operations, limit in zip(members, self.limit) if len(operations) > limit]

    def admitted(self, operations: Iterable[int], modes: Sequence[ScaledMode]) -> Scenario:
        """Each of these in turn, if it may be late beside those before it."""
        late, used = set[int](), Counter[int]()
        for operation in operations:
            groups = self.groups_of(operation, modes[operation].machine)
            if operation not in late and len(late) < self.most and all(used[g] < self.limit[g] for g in groups):
                late.add(operation)
                used.update(groups)
        return frozenset(late)

    def for_any_plan(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> Scenario:
        """With a limit for each machine, an operation is late only where it runs now, or where there is room."""
        if self.per_machine is None:
            return scenario
        used, members = Counter(modes[operation].machine for operation in scenario), []
        for operation in sorted(scenario, key=lambda o: -modes[o].deviation):
            for index, mode in enumerate(self._shop.modes[operation]):
                if mode.machine == modes[operation].machine or used[mode.machine] < self.per_machine:
                    used[mode.machine] += mode.machine != modes[operation].machine
                    members.append(self._shop.late_in_mode(operation, index))
        return frozenset(members)


class WithinLimits:
    """Branch and bound, backwards along a plan's paths. The recurrence for the plain budget is the bound.

    The question is always whether some operation can end as late as a given time. What cannot is remembered.
    """

    def __init__(self, timetable: Timetable, limits: Limits, deadline: Deadline) -> None:
        self._timetable, self._limits, self._deadline = timetable, limits, deadline
        self._bounds: list[list[int]] = timetable.worst_ends(limits.most).tolist()
        self._groups = [limits.groups_of(o, mode.machine) for o, mode in enumerate(timetable.modes)]
        self._out_of_reach: dict[_State, int] = {}
        self._steps = 0

    @staticmethod
    def _least_before(finish: Callable[[int], int], time: int) -> int:
        return bisect_left(range(max(0, time)), time, key=finish)

    def _options(self, state: _State, end: int) -> Iterator[tuple[bool, _State, int]]:
        """Whether the operation is late, and what must then end by when at the earliest, for it to reach `end`."""
        (operation, left, used), timetable, limit = state, self._timetable, self._limits.limit
        shop, (machine, duration, deviation), groups = (
            timetable.shop,
            timetable.modes[operation],
            self._groups[operation],
        )
        cases = [(False, duration, left, used)]
        if deviation and left and all(used.count(group) < limit[group] for group in groups):
            cases.insert(0, (True, duration + deviation, left - 1, tuple(sorted((*used, *groups)))))
        for late, length, rest, spent in cases:
            ready, changeover = end - length, timetable.changeover[operation]
            free = ready - changeover
            if shop.calendars[machine]:
                ready = self._least_before(partial(timetable.finish, operation, length=length), end)
                free = self._least_before(partial(timing.changed_over, shop, machine, changeover=changeover), ready)
            yield late, (START, rest, spent), ready - shop.release[shop.job_of[operation]]
            yield from ((late, (other, rest, spent), ready - shop.wait[other]) for other in shop.before[operation])
            yield late, (timetable.previous[operation], rest, spent), free

    def _reach(self, operation: int, end: int) -> list[int] | None:
        """Late operations under which this one ends at `end` or later; `None` if there are none."""
        first: _State = (operation, self._limits.most, ())
        trail = [(first, end, self._options(first, end), False)]
        while trail:
            self._steps += 1
            if self._steps % _STEPS_BETWEEN_LOOKS == 0:
                self._deadline.check()
            state, time, options, _ = trail[-1]
            for late, earlier, needed in options:
                bounds = self._bounds[earlier[0]]
                if needed <= bounds[earlier[1]] and needed < self._out_of_reach.get(earlier, needed + 1):
                    trail.append((earlier, needed, self._options(earlier, needed), late))
                    if needed <= bounds[0]:  # it ends so late with no delay at all
                        return [after[0][0] for after, before in zip(trail, trail[1:]) if before[3]]  # noqa: RUF007
                    break
            else:
                self._out_of_reach[state] = time
                trail.pop()
        return None

    def _worst(self, job: int) -> tuple[int, list[int]]:
        """Halves the span between the nominal completion and the bound."""
        shop, scenario = self._timetable.shop, list[int]()
        best, most = (max(self._bounds[o][column] + shop.wait[o] for o in shop.finals[job]) for column in (0, -1))
        while best < most:
            trial = (best + most + 1) // 2
            found = (late for o in shop.finals[job] if (late := self._reach(o, trial - shop.wait[o])) is not None)
            if (late := next(found, None)) is None:
                most = trial - 1
            else:
                best, scenario = trial, late
        return best, scenario

    @cached_property
    def _worst_cases(self) -> list[tuple[int, list[int]]]:
        return [self._worst(job) for job in range(len(self._timetable.shop.jobs))]

    @cached_property
    def promises(self) -> Sequence[int]:
        return [promise for promise, _ in self._worst_cases]

    def cause(self, job: int) -> Cause:
        return OneScenario(self._timetable, frozenset(self._worst_cases[job][1])).cause(job)
