"""Scenarios, and the sets of them that a plan must withstand."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import combinations

import attrs

from cpmodels.core.scenarios import Scenarios
from cpmodels.shops.scaled import Lengths, ScaledMode, ScaledShop
from instances import values
from instances.errors import InputError


def _as_set(operations: Iterable[int]) -> frozenset[int]:
    return frozenset(operations)


@attrs.frozen
class Scenario:
    """One way that things can go. With no arguments, nothing is late.

    Attributes:
        late: the operations that take their deviation on top of their duration.
        spared: pairs of a late operation and one of its modes, in which it is on time after all. Only a master meets
            these: under a limit for each machine, an operation may be late on one machine and not on another.
    """

    late: frozenset[int] = attrs.field(default=frozenset(), converter=_as_set)
    spared: frozenset[tuple[int, int]] = frozenset()

    @classmethod
    def named(cls, shop: ScaledShop, names: object) -> "Scenario":
        """Return the scenario in which the operations that a user has named are late."""
        if isinstance(names, Scenarios):
            raise InputError("a scenario with numbers cannot stand here; name the late operations")
        if not isinstance(names, set | frozenset):
            names = values.items(names, "a scenario")
        return cls(operation for name in names for operation in shop.numbers_of(name))

    @classmethod
    def all_late(cls, shop: ScaledShop) -> "Scenario":
        return cls(shop.uncertain)

    def lengths(self, shop: ScaledShop) -> Lengths:
        """Return how long each operation takes in each of its modes."""
        lengths = shop.lengths(lambda mode: mode.duration)
        for operation in self.late:
            for index, mode in enumerate(shop.modes[operation]):
                if (operation, index) not in self.spared:
                    lengths[operation][index] += mode.deviation
        return lengths

    def applied_to(self, modes: Sequence[ScaledMode]) -> list[ScaledMode]:
        """Return a plan's modes as they turn out in this scenario, with nothing left uncertain."""
        certain = []
        for operation, mode in enumerate(modes):
            length = mode.duration
            if operation in self.late:
                length += mode.deviation
            certain.append(ScaledMode(mode.machine, length, 0))
        return certain


@attrs.frozen(kw_only=True)
class NumberedScenario(Scenario):
    """A scenario with numbers. Its `late` operations are those that take longer than the shop's duration in some mode.

    Attributes:
        row: the length of each mode in steps, as integers of 64 bits.
        spans: by operation, where its modes begin and end in that row.
        number, cases: which it is among the user's scenarios.
    """

    row: bytes = attrs.field(repr=False)
    spans: Sequence[tuple[int, int]] = attrs.field(eq=False, repr=False)
    number: int = attrs.field(eq=False)
    cases: Scenarios = attrs.field(eq=False)

    def _all_lengths(self) -> list[int]:
        return memoryview(self.row).cast("q").tolist()

    def lengths(self, shop: ScaledShop) -> Lengths:
        lengths = self._all_lengths()
        return [lengths[first:last] for first, last in self.spans]

    def applied_to(self, modes: Sequence[ScaledMode]) -> list[ScaledMode]:
        """The modes must be each operation's first, as the times of a model's tasks are."""
        lengths = self._all_lengths()
        return [ScaledMode(mode.machine, lengths[first], 0) for mode, (first, _) in zip(modes, self.spans)]


class ScenarioSet(ABC):
    """What may go wrong in a shop. Where a method takes `modes`, they are those that a plan has chosen.

    Attributes:
        budget: how many operations may be late in all; 0 for a set that is not given by a count.
    """

    def __init__(self, shop: ScaledShop, budget: int = 0) -> None:
        self.shop = shop
        self.budget = budget

    @abstractmethod
    def admits(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> bool:
        """Return whether these operations may all be late in one scenario."""

    @abstractmethod
    def count(self) -> int:
        """Return about how many scenarios `scenarios` goes through."""

    @abstractmethod
    def scenarios(self) -> Iterable[Scenario]:
        """Return enough scenarios to hold a worst one for every plan."""

    def filled(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> Scenario:
        """Return the scenario with as many further late operations as the set is known to allow."""
        return scenario

    def for_any_plan(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> Scenario:
        """Return one plan's scenario in a form that belongs to the set whichever plan a master picks."""
        return scenario


class Budgeted(ScenarioSet):
    """Any operations may be late, up to the budget."""

    def admits(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> bool:
        return len(scenario.late) <= self.budget

    def count(self) -> int:
        uncertain = len(self.shop.uncertain)
        return math.comb(uncertain, min(self.budget, uncertain))

    def scenarios(self) -> Iterable[Scenario]:
        """Return every way to spend the whole budget, since spending less is never worse."""
        uncertain = self.shop.uncertain
        return map(Scenario, combinations(uncertain, min(self.budget, len(uncertain))))

    def filled(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> Scenario:
        unspent = max(0, self.budget - len(scenario.late))
        return Scenario(scenario.late.union(self._others_by_deviation(scenario, modes)[:unspent]))

    def _others_by_deviation(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> list[int]:
        """Return the uncertain operations that are on time in the scenario, the largest deviation first."""
        on_time = set(self.shop.uncertain) - scenario.late
        return sorted(on_time, key=lambda operation: -modes[operation].deviation)


class Listed(ScenarioSet):
    """The scenarios of the user's list."""

    def __init__(self, shop: ScaledShop, names: Iterable[object]) -> None:
        super().__init__(shop)
        self._scenarios = [Scenario.named(shop, late) for late in names]

    def admits(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> bool:
        return any(scenario.late <= listed.late for listed in self._scenarios)

    def count(self) -> int:
        return len(self._scenarios)

    def scenarios(self) -> list[Scenario]:
        return self._scenarios
