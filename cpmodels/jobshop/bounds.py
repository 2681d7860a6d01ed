"""Lower bounds from the jobs' paths and the machines' loads. No solver."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpmodels.core.rules import Scope
from cpmodels.jobshop import paths, scopes
from cpmodels.jobshop.objectives import Objective
from cpmodels.jobshop.paths import NO_TAIL, Row
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.shops.loads import Margin, quick_load_bound, worst_total
from cpmodels.shops.scaled import Lengths, ScaledMode
from cpmodels.shops.scenarios import Scenario

_MOST_LATE_IN_A_JOB = 50
_MOST_THRESHOLDS = 12


def least_promises(shop: ScaledJobShop, budget: int) -> list[int]:
    """No plan promises a job sooner than it would be complete alone."""
    return paths.earliest(shop, min(budget, paths.longest_chain(shop), _MOST_LATE_IN_A_JOB)).promises


class Surroundings:
    """For an objective that is a maximum: what comes before and after each operation, with up to `budget` late.

    A machine waits for its first operation's job, and its last one's job goes on. Either may use some of the budget.

    Attributes:
        candidates: by machine, its (operation, mode) pairs that some job which counts waits for; if it has any.
    """

    def __init__(self, shop: ScaledJobShop, objective: Objective, budget: int) -> None:
        self.heads, self.tails = paths.earliest(shop, budget).heads, paths.tails(shop, objective.targets, budget)
        counting = ([pair for pair in pairs if self.tails[pair[0]][0] != NO_TAIL] for pairs in shop.candidates)
        self.candidates = {machine: pairs for machine, pairs in enumerate(counting) if pairs}

    def least(self, operations: Sequence[int]) -> tuple[Row, Row]:
        """The least head and the least tail among these."""
        head, tail = ([min(row) for row in zip(*(rows[o] for o in operations))] for rows in (self.heads, self.tails))
        return head, tail

    def subsets(self, pairs: Sequence[tuple[int, int]]) -> Iterator[list[tuple[int, int]]]:
        """A machine's candidates, and those of them that start late or end early: they leave the wider margins."""
        seen = set()
        for rows in (self.heads, self.tails):
            levels = sorted({rows[operation][-1] for operation, _ in pairs})
            for level in levels[:: -(-len(levels) // _MOST_THRESHOLDS)]:
                subset = [pair for pair in pairs if rows[pair[0]][-1] >= level]
                if tuple(subset) not in seen:
                    seen.add(tuple(subset))
                    yield subset

    def margins(self, pairs: Sequence[tuple[int, int]], budget: int) -> list[Margin]:
        head, tail = self.least([operation for operation, _ in pairs])
        splits = {(head.index(before), tail.index(after)) for before, after in zip(head, tail)}
        return [Margin(pairs, head[a] + tail[b], budget - a - b) for a, b in sorted(splits)]


def margins(shop: ScaledJobShop, budget: int, objective: Objective) -> list[Margin]:
    around = Surroundings(shop, objective, min(1, budget // 2))
    return [margin for pairs in around.candidates.values() for margin in around.margins(pairs, budget)]


def _fixed_load_bound(shop: ScaledJobShop, budget: int, objective: Objective) -> Iterator[int]:
    """For each machine, the operations that have no other, between their least head and tail."""
    around = Surroundings(shop, objective, min(budget, 2))
    for machine, pairs in around.candidates.items():
        if fixed := [operation for operation, _ in pairs if len(shop.modes[operation]) == 1]:
            (head, tail), calendar = around.least(fixed), shop.calendars[machine]
            modes = [shop.modes[operation][0] for operation in fixed]
            for a, b in ((a, b) for a in range(len(head)) for b in range(len(tail)) if a + b <= budget):
                load = worst_total(modes, budget - a - b)
                yield (calendar.finish(head[a], load) if calendar else head[a] + load) + tail[b]


class Bound(NamedTuple):
    """No plan's objective is below the `value`, by the argument that `source` names."""

    value: int
    source: Scope


def quick_bound(shop: ScaledJobShop, budget: int, objective: Objective) -> Bound | None:
    """Return the best of the bounds that take about linear time, or `None` if none handles the shop's rules."""
    rules = shop.rules | objective.rules
    found = []
    if scopes.JOBS_ALONE.handles(rules):
        found.append(Bound(objective.value(least_promises(shop, budget)), scopes.JOBS_ALONE))
    if scopes.FIXED_LOADS.handles(rules):
        found += [Bound(value, scopes.FIXED_LOADS) for value in _fixed_load_bound(shop, budget, objective)]
    if scopes.MEAN_LOAD.handles(rules):
        found.append(Bound(quick_load_bound(shop, budget), scopes.MEAN_LOAD))
    return max(found, key=lambda bound: bound.value, default=None)


def most_operations(modes: Sequence[Sequence[ScaledMode]], budget: int, longest: int) -> int:
    """How many of these operations one path can hold, if it takes at most `longest` in its worst case."""

    def too_long(count: int) -> bool:
        # A path's `budget` largest deviations are at least their share budget / count of all its deviations.
        late = min(budget, count)
        shares = sorted(min(count * m.duration + late * m.deviation for m in choices) for choices in modes)
        return sum(shares[:count]) > count * longest

    low, high = 0, len(modes)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (low, middle - 1) if too_long(middle) else (middle, high)
    return low


def most_late_on_a_path(shop: ScaledJobShop, budget: int, objective: Objective, upper: int) -> int:
    """How many uncertain operations a path to a job that counts can hold, in a plan that is better than `upper`."""
    if not scopes.SHORT_PATHS.handles(shop.rules | objective.rules):
        return len(shop.uncertain)
    deadlines = objective.deadlines(upper - 1, shop.release)
    longest = max(deadlines.values()) if 0 < len(deadlines) == len(objective.targets) else shop.horizon
    return most_operations([shop.modes[o] for o in shop.uncertain], budget, longest)


def stretched_lengths(shop: ScaledJobShop, budget: int, longest: int, scenario: Scenario) -> Lengths:
    """Lengths under which no path passes `longest`, if none does in its worst case. Calendars are left out.

    A path's worst case is the least of Σ (p + max(0, d - θ)) + Γθ over θ. If that is at most C, then the shares
    (p + max(0, d - θ)) / (C - Γθ) add up to at most 1; and each is least at θ = 0 or at θ = d. Some operations may be
    fixed as late by a `scenario`, which leaves less of the budget to the others.
    """
    late = scenario.late
    budget -= len(late)

    def stretched(mode: ScaledMode) -> int:
        _, duration, deviation = mode
        room = longest - budget * deviation
        return min(duration + deviation, duration * longest // room) if room > 0 else duration + deviation

    return [
        [
            mode.duration + mode.deviation if o in late else stretched(mode) if budget else mode.duration
            for mode in modes
        ]
        for o, modes in enumerate(shop.modes)
    ]
