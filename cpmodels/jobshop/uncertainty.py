"""What may be late, and what that does to a plan: each job's promise, and the delays that set it. No solver."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

from cpmodels.jobshop import timing
from cpmodels.jobshop.changeovers import START
from cpmodels.jobshop.objectives import Objective
from cpmodels.jobshop.timing import Ends, Timetable
from cpmodels.shops.scaled import Scenario

# Beyond this budget it pays to see first whether the budget covers the paths of the shop with everything late.
_SMALL_BUDGET = 8


class Cause(NamedTuple):
    """The path that sets a job's promise, from first to last, and the late operations of that worst case."""

    path: list[int]
    late: list[int]


class Outlook(Protocol):
    """How one plan fares under some uncertainty."""

    @property
    def promises(self) -> Sequence[int]:
        """Each job's latest completion."""

    def cause(self, job: int) -> Cause: ...


def _final(timetable: Timetable, job: int, ends: Ends) -> int:
    """The operation that completes the job."""
    return max(timetable.shop.finals[job], key=lambda operation: ends[operation] + timetable.shop.wait[operation])


class OneScenario:
    """Exactly these operations are late."""

    def __init__(self, timetable: Timetable, late: Scenario | range = frozenset()) -> None:
        self._timetable, self._late = timetable, late
        self.ends = timetable.ends(timetable.lengths(late))
        self.promises = [timing.completion(timetable.shop, job, self.ends) for job in range(len(timetable.shop.jobs))]

    def path(self, job: int) -> list[int]:
        path = [_final(self._timetable, job, self.ends)]
        while (other := self._timetable.held_up_by(path[-1], self.ends)) != START:
            path.append(other)
        return path[::-1]

    def cause(self, job: int) -> Cause:
        return Cause(self.path(job), sorted(self._late))


class Listed:
    """Any one of a list of scenarios."""

    def __init__(self, timetable: Timetable, scenarios: Sequence[Scenario]) -> None:
        self._timetable, self._scenarios = timetable, scenarios
        self._by_job = list(zip(*(OneScenario(timetable, late).promises for late in scenarios)))
        self.promises = [max(completions) for completions in self._by_job]

    def cause(self, job: int) -> Cause:
        worst = self._scenarios[self._by_job[job].index(self.promises[job])]
        return OneScenario(self._timetable, worst).cause(job)


class _Column:
    """One column of a table of ends, as plain integers."""

    def __init__(self, table: Ends, column: int) -> None:
        self._table, self._column = table, column

    def __getitem__(self, operation: int) -> int:
        return int(self._table[operation, self._column])


class WithinBudget:
    """Any `budget` operations are late, or fewer."""

    def __init__(self, timetable: Timetable, budget: int) -> None:
        self._timetable, self._budget = timetable, budget
        self._all_late = self._all_late_if_covered() if budget > _SMALL_BUDGET else None

    def _all_late_if_covered(self) -> OneScenario | None:
        """The shop with everything late is the worst case, if the budget covers each job's path in it."""
        timetable = self._timetable
        all_late, late_on_path = OneScenario(timetable, range(timetable.shop.size)), [0] * (timetable.shop.size + 1)
        for operation in timetable.plan.order:
            before = late_on_path[timetable.held_up_by(operation, all_late.ends)]
            late_on_path[operation] = before + bool(timetable.modes[operation].deviation)
        finals = (_final(timetable, job, all_late.ends) for job in range(len(timetable.shop.jobs)))
        return all_late if all(late_on_path[operation] <= self._budget for operation in finals) else None

    @cached_property
    def _table(self) -> Ends:
        return self._timetable.worst_ends(self._budget)

    @cached_property
    def promises(self) -> Sequence[int]:
        if self._all_late:
            return self._all_late.promises
        shop, ends = self._timetable.shop, self._table[:, -1].tolist()
        return [timing.completion(shop, job, ends) for job in range(len(shop.jobs))]

    def cause(self, job: int) -> Cause:
        timetable = self._timetable
        if self._all_late:
            path = self._all_late.path(job)
            return Cause(path, [operation for operation in path if timetable.modes[operation].deviation])
        path, late, left = [], [], self._budget
        operation = _final(timetable, job, _Column(self._table, left))
        while operation != START:
            path.append(operation)
            while left and self._table[operation, left - 1] == self._table[operation, left]:
                left -= 1  # a delay that changes nothing is no cause
            ends = _Column(self._table, left)
            ready, duration = timetable.ready(operation, ends), timetable.modes[operation].duration
            if timetable.finish(operation, ready, duration) < ends[operation]:
                late.append(operation)
                left -= 1
            operation = timetable.held_up_by(operation, _Column(self._table, left))
        return Cause(path[::-1], late[::-1])


class Trusted:
    """Some set, of which only the plan's worst scenario is known. No job can then cost more than it does in that."""

    def __init__(self, timetable: Timetable, objective: Objective, worst: Scenario) -> None:
        self._worst, all_late = OneScenario(timetable, worst), OneScenario(timetable, range(timetable.shop.size))
        deadlines = objective.deadlines(objective.value(self._worst.promises), ())
        self.promises = [min(time, deadlines.get(job, time)) for job, time in enumerate(all_late.promises)]
        self.leading_job = objective.leading_job(self._worst.promises)

    def cause(self, job: int) -> Cause:
        return self._worst.cause(job)


def outlook(timetable: Timetable, budget: int, scenarios: Sequence[Scenario] | None = None) -> Outlook:
    if scenarios is not None:
        return Listed(timetable, scenarios)
    return WithinBudget(timetable, budget) if budget and timetable.shop.uncertain else OneScenario(timetable)
