"""Lower bounds from the jobs' paths and the machines' loads. No solver.

An operation's *head* is the time before it can start, and its *tail* is what the objective adds to its end. As in
`paths`, each is a row, with one time for each number of late operations.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple, TypeAlias

from cpmodels.core.rules import Scope
from cpmodels.jobshop import scopes
from cpmodels.jobshop.bounds import paths, people_bounds
from cpmodels.jobshop.bounds.paths import NO_TAIL, Row
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.shops.loads import Margin, quick_load_bound, worst_total
from cpmodels.shops.scaled import Lengths, ScaledMode
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.objectives import Objective

# Operations that may run on one machine, each with its mode there.
Candidates: TypeAlias = Sequence[tuple[int, int]]

# These keep the bounds quick. A bound that counts fewer late operations, or fewer subsets, is weaker but still holds.
_MOST_LATE_IN_A_JOB = 50
_MOST_LATE_IN_A_MARGIN = 1  # in a head, and again in a tail
_MOST_LATE_BESIDE_A_FIXED_LOAD = 2  # likewise
_MOST_THRESHOLDS = 12  # on the heads of one machine's candidates, and again on their tails


def least_promises(shop: ScaledJobShop, budget: int) -> list[int]:
    """Return when each job would be complete if it had the shop to itself. No plan promises it sooner."""
    most_late = min(budget, paths.longest_chain(shop), _MOST_LATE_IN_A_JOB)
    return paths.earliest(shop, most_late).promises


class HeadAndTail(NamedTuple):
    """The least head and the least tail of some operations."""

    head: Row
    tail: Row


def _least_row(rows: Iterable[Row]) -> Row:
    """Return the least time among these rows for each number of late operations."""
    return [min(times) for times in zip(*rows)]


class HeadsAndTails:
    """Each operation's head and tail with up to `budget` late operations, for an objective that is a maximum.

    A machine waits for the head of its first operation, and the tail of its last one follows. Together these are its
    *margin*, and either may use some of the budget.

    Attributes:
        heads, tails: by operation.
        candidates: by machine, those of its candidates that some job which counts waits for. A machine with none is
            left out.
    """

    def __init__(self, shop: ScaledJobShop, objective: Objective, budget: int) -> None:
        self.heads = paths.earliest(shop, budget).heads
        self.tails = paths.tails(shop, objective.targets, budget)
        self.candidates: dict[int, Candidates] = {}
        for machine, candidates in enumerate(shop.candidates):
            counting = [(operation, mode) for operation, mode in candidates if self.tails[operation][0] != NO_TAIL]
            if counting:
                self.candidates[machine] = counting

    def least(self, operations: Sequence[int]) -> HeadAndTail:
        """Return the least head and the least tail among these operations."""
        head = _least_row(self.heads[operation] for operation in operations)
        tail = _least_row(self.tails[operation] for operation in operations)
        return HeadAndTail(head, tail)

    def subsets(self, candidates: Candidates) -> Iterator[Candidates]:
        """Yield a machine's candidates, and then those of them with long heads or long tails, for wider margins."""
        seen = set()
        for rows in (self.heads, self.tails):
            thresholds = sorted({rows[operation][-1] for operation, _ in candidates})
            stride = math.ceil(len(thresholds) / _MOST_THRESHOLDS)
            for threshold in thresholds[::stride]:
                subset = tuple((operation, mode) for operation, mode in candidates if rows[operation][-1] >= threshold)
                if subset not in seen:
                    seen.add(subset)
                    yield subset

    def margins(self, candidates: Candidates, budget: int) -> list[Margin]:
        """Return the margins of these candidates, with ever more of the budget spent on their head and tail."""
        head, tail = self.least([operation for operation, _ in candidates])
        # Head and tail each spend the fewest late operations that give their time.
        splits = {(head.index(head_time), tail.index(tail_time)) for head_time, tail_time in zip(head, tail)}
        found = []
        for late_in_head, late_in_tail in sorted(splits):
            time = head[late_in_head] + tail[late_in_tail]
            found.append(Margin(candidates, time, budget - late_in_head - late_in_tail))
        return found


def margins(shop: ScaledJobShop, budget: int, objective: Objective) -> list[Margin]:
    """Return the margins of all machines."""
    heads_and_tails = HeadsAndTails(shop, objective, min(budget // 2, _MOST_LATE_IN_A_MARGIN))
    found = []
    for candidates in heads_and_tails.candidates.values():
        found += heads_and_tails.margins(candidates, budget)
    return found


def _least_baking(shop: ScaledJobShop, oven: int, operations: Sequence[int]) -> int:
    """Return a time that the oven needs for these operations, which have one mode. Each recipe has runs of its own."""
    ovens = shop.ovens
    longest = Counter[int]()
    volume = Counter[int]()
    for operation in operations:
        duration = shop.modes[operation][0].duration
        recipe = ovens.recipe[operation]
        longest[recipe] = max(longest[recipe], duration)
        volume[recipe] += ovens.size[operation] * duration
    return sum(max(longest[recipe], math.ceil(Fraction(volume[recipe], ovens.capacity[oven]))) for recipe in longest)


def _fixed_load_bounds(shop: ScaledJobShop, budget: int, objective: Objective) -> Iterator[int]:
    """Yield bounds from each machine's operations that can run nowhere else, between their least head and tail."""
    heads_and_tails = HeadsAndTails(shop, objective, min(budget, _MOST_LATE_BESIDE_A_FIXED_LOAD))
    for machine, candidates in heads_and_tails.candidates.items():
        fixed = [operation for operation, _ in candidates if len(shop.modes[operation]) == 1]
        if not fixed or machine in shop.unlimited:
            continue
        head, tail = heads_and_tails.least(fixed)
        modes = [shop.modes[operation][0] for operation in fixed]
        calendar = shop.calendars[machine]
        for late_in_head, late_in_tail in product(range(len(head)), range(len(tail))):
            late_in_load = budget - late_in_head - late_in_tail
            if late_in_load < 0:
                continue
            if machine in shop.ovens.capacity:
                load = _least_baking(shop, machine, fixed)
            else:
                load = worst_total(modes, late_in_load)
            if calendar:
                end = calendar.finish(head[late_in_head], load)
            else:
                end = head[late_in_head] + load
            yield end + tail[late_in_tail]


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
        found += [Bound(value, scopes.FIXED_LOADS) for value in _fixed_load_bounds(shop, budget, objective)]
    if scopes.MEAN_LOAD.handles(rules):
        found.append(Bound(quick_load_bound(shop, budget), scopes.MEAN_LOAD))
    if scopes.PEOPLES_LOAD.handles(rules):
        found += [Bound(value, scopes.PEOPLES_LOAD) for value in people_bounds.load_bounds(shop, budget, objective)]
    return max(found, key=lambda bound: bound.value, default=None)


def most_operations(modes: Sequence[Sequence[ScaledMode]], budget: int, longest: int) -> int:
    """Return how many operations one path can hold, if it takes at most `longest` in its worst case.

    Args:
        modes: for each operation that may be on the path, the modes that it may have.
    """

    def too_long(count: int) -> bool:
        # A path's `late` largest deviations are at least the share late / count of all its deviations.
        # Both sides are multiplied by `count`, which keeps them whole.
        late = min(budget, count)
        shares = []
        for choices in modes:
            shares.append(min(count * mode.duration + late * mode.deviation for mode in choices))
        return sum(sorted(shares)[:count]) > count * longest

    low = 0
    high = len(modes)
    while low < high:
        middle = (low + high + 1) // 2
        if too_long(middle):
            high = middle - 1
        else:
            low = middle
    return low


def longest_path(shop: ScaledJobShop, objective: Objective, value: int) -> int:
    """Return a time that no path to a job which counts passes, in a plan whose objective is at most `value`."""
    deadlines = objective.deadlines(value, shop.release)
    if deadlines and len(deadlines) == len(objective.targets):
        return max(1, *deadlines.values())
    return max(1, shop.horizon)  # some job may end at any time


def most_late_on_a_path(shop: ScaledJobShop, budget: int, objective: Objective, upper: int) -> int:
    """Return how many uncertain operations a path to a job that counts can hold, in a plan that beats `upper`."""
    if not scopes.SHORT_PATHS.handles(shop.rules | objective.rules):
        return len(shop.uncertain)
    longest = longest_path(shop, objective, upper - 1)
    return most_operations([shop.modes[operation] for operation in shop.uncertain], budget, longest)


def _stretched_length(mode: ScaledMode, budget: int, longest: int) -> int:
    """Return the mode's least share of a path, as a length out of `longest`. `stretched_lengths` gives the reason."""
    if budget == 0:
        return mode.duration
    late_length = mode.duration + mode.deviation  # at θ = 0
    time_left = longest - budget * mode.deviation  # at θ = d
    if time_left <= 0:
        return late_length
    return min(late_length, mode.duration * longest // time_left)


def stretched_lengths(shop: ScaledJobShop, budget: int, longest: int, scenario: Scenario) -> Lengths:
    """Return lengths under which no path passes `longest`, if none does in its worst case. Calendars are left out.

    With durations p, deviations d and the budget Γ, a path's worst case is the least of Σ (p + max(0, d - θ)) + Γθ
    over all thresholds θ. If that is at most C, then the shares (p + max(0, d - θ)) / (C - Γθ) add up to at most 1.
    Each share is least at θ = 0 or at θ = d.

    The operations that are late in the `scenario` are fixed as late, which leaves less of the budget to the others.
    """
    budget_left = budget - len(scenario.late)
    lengths = []
    for operation, modes in enumerate(shop.modes):
        if operation in scenario.late:
            lengths.append([mode.duration + mode.deviation for mode in modes])
        else:
            lengths.append([_stretched_length(mode, budget_left, longest) for mode in modes])
    return lengths
