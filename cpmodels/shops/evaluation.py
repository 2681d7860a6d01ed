"""What the evaluations of job shops and cyclic shops have in common."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence

import attrs

from cpmodels.core.scenarios import Longer
from cpmodels.display import Fact, Row, Tabular, abridged, first_rows, number
from cpmodels.shops.scaled import ScaledMode, ScaledShop
from cpmodels.shops.schedule import Booking, Schedule, Slot
from instances.values import Time, spell

_SHOWN_WHOLE = 60  # A summary lists every operation of a shop that has up to so many.
_SHOWN_OF_LARGE = 6  # Of a larger shop it lists so many machines, and so many operations on each.


def delays_in_words(shop: ScaledShop, modes: Sequence[ScaledMode], late: Iterable[int], most: int) -> str:
    """Return up to `most` of the late operations with their deviations, as in "J1.2 (+5), J3.1 (+2)"."""
    delays = [f"{shop.names[operation]} (+{spell(shop.in_units(modes[operation].deviation))})" for operation in late]
    return abridged(delays, most)


@attrs.frozen(kw_only=True, repr=False)
class ShopEvaluation(Tabular):
    """How a plan fares. Each kind of shop documents the public attributes in its own terms."""

    objective: Time
    nominal: Time
    budget: int
    scenario: tuple[str, ...]
    critical: tuple[str, ...]
    _shop: ScaledShop = attrs.field(eq=False)
    _modes: list[ScaledMode] = attrs.field(eq=False)
    _listed: int = attrs.field(eq=False)  # how many scenarios were given in place of a budget

    @abstractmethod
    def starts(self, late: Iterable[str] = ()) -> dict[str, Time]:
        """Return when each operation starts, if those named in `late` are late."""

    @abstractmethod
    def _objective_at(self, budget: int) -> Time | None:
        """Return the same plan's objective at another budget, or `None` if it cannot run there."""

    @property
    @abstractmethod
    def _quantity(self) -> str:
        """The objective, in words."""

    @abstractmethod
    def _schedule(self) -> Schedule:
        """Return the plan's times."""

    def _named(self, times: Iterable[Time]) -> dict[str, Time]:
        """Return times in steps, one for each operation, by name and in the user's unit."""
        return dict(zip(self._shop.names, map(self._shop.in_units, times)))

    def _bookings(self, nominal: Sequence[Slot], worst: Sequence[Slot]) -> list[Booking]:
        shop = self._shop
        late = set(self.scenario)
        critical = set(self.critical)
        return [
            Booking(
                job=shop.job_names[shop.job_of[operation]],
                operation=name,
                machine=shop.machine_name(self._modes[operation].machine),
                nominal=nominal[operation],
                worst=worst[operation],
                late=name in late,
                critical=name in critical,
            )
            for operation, name in enumerate(shop.names)
        ]

    def _rows(self) -> list[Row]:
        return self._schedule().rows()

    def _amount(self, value: Time) -> str:
        """Return a value of the objective as people read it."""
        return number(value)

    @property
    def _conditions(self) -> str:
        """What the guarantee covers, in words."""
        if self._listed:
            return f"in each of the {self._listed} given scenarios"
        if self.budget:
            return f"with up to {self.budget} of {self._shop.size} operations late"
        if self._shop.uncertain:
            return "if nothing is late (the budget is 0, so the deviations are not covered)"
        return "if nothing is late"

    def _worst_case_in_words(self) -> str:
        if isinstance(self.scenario, Longer):
            return f"longer than planned: {abridged(self.scenario, 10) or 'nothing'}"
        if self.scenario:
            late = map(self._shop.number, self.scenario)
            return f"late: {delays_in_words(self._shop, self._modes, late, 10)}"
        if self._shop.uncertain:
            return "nothing is late"
        return "nothing is late; the shop has no deviations"

    def _facts(self, critical_label: str) -> list[Fact]:
        return [
            ("Guarantee", f"{self._quantity} at most {self._amount(self.objective)} {self._conditions}"),
            ("Nominal", f"{self._quantity} {self._amount(self.nominal)}"),
            ("Worst case", self._worst_case_in_words()),
            (critical_label, abridged(self.critical, 12, " -> ")),
        ]

    @staticmethod
    def _machine_rows(column: str, by_machine: Mapping[str, Sequence[str]]) -> list[Row]:
        """Return a row for each machine. A large shop's rows are cut short, so that the summary fits a screen."""
        most = _SHOWN_WHOLE
        if sum(map(len, by_machine.values())) > _SHOWN_WHOLE:
            most = _SHOWN_OF_LARGE
        rows: list[Row] = [
            {"machine": machine, column: abridged(names, most) or "(idle)"} for machine, names in by_machine.items()
        ]
        return first_rows(rows, most)

    def __repr__(self) -> str:
        figures = [f"{name}={getattr(self, name)!r}" for name in ("objective", "nominal", "budget", "scenario")]
        return f"<{type(self).__name__} {', '.join(figures)}>"


def schedule_of(evaluation: ShopEvaluation) -> Schedule:
    """Return the times of an evaluated plan. This is a function so that the evaluation need not export it."""
    return evaluation._schedule()
