"""What the evaluations of job shops and cyclic shops have in common."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from cpmodels.core.display import Tabular, abridged, first_rows, number
from cpmodels.shops.scaled import ScaledMode, ScaledShop
from instances.dates import Clock
from instances.values import Time, spell

_SHOWN_WHOLE = 60  # operations


@attrs.frozen(kw_only=True, repr=False)
class ShopEvaluation(Tabular):
    objective: Time
    nominal: Time
    budget: int
    scenario: tuple[str, ...]
    critical: tuple[str, ...]
    _shop: ScaledShop = attrs.field(eq=False)
    _modes: list[ScaledMode] = attrs.field(eq=False)
    _listed: int = attrs.field(eq=False)  # how many scenarios were given in place of a budget

    @abstractmethod
    def starts(self, late: Iterable[str] = ()) -> dict[str, Time]: ...

    @abstractmethod
    def _objective_at(self, budget: int) -> Time:
        """The same plan's objective at another budget, without the cost of checking the plan again."""

    def _named(self, steps: Iterable[Time]) -> dict[str, Time]:
        return dict(zip(self._shop.names, map(self._shop.in_units, steps)))

    @property
    @abstractmethod
    def _quantity(self) -> str:
        """The objective, in words."""

    @abstractmethod
    def _times(self, late: Iterable[str]) -> list[dict[str, Time | None]]:
        """By operation: its "start" and "end", and any further times, when the named operations are late."""

    def _closed(self, machine: str, until: Time) -> list[tuple[Time, Time]]:
        """The machine's closed stretches."""
        return []

    @property
    def _clock(self) -> Clock:
        return Clock()

    def _delayed_from(self) -> dict[str, Time]:
        """For each late operation of the worst case, when its nominal duration is used up."""
        starts, shop = self.starts(self.scenario), self._shop
        return {name: starts[name] + shop.in_units(self._modes[shop.numbers[name]].duration) for name in self.scenario}

    def _rows(self) -> list[dict[str, Any]]:
        shop, late, critical = self._shop, set(self.scenario), set(self.critical)
        times = zip(self._times(()), self._times(self.scenario))
        return [
            {
                "job": shop.job_names[job],
                "operation": name,
                "machine": shop.machine_name(mode.machine),
                "start": nominal.pop("start"),
                "end": nominal.pop("end"),
                "worst_start": worst.pop("start"),
                "worst_end": worst.pop("end"),
                "late": name in late,
                "critical": name in critical,
                **nominal,
                **{f"worst_{key}": time for key, time in worst.items()},
            }
            for name, job, mode, (nominal, worst) in zip(shop.names, shop.job_of, self._modes, times)
        ]

    def _amount(self, value: Time) -> str:
        """A value of the objective, for people."""
        return f"{self._quantity} {number(value)}"

    @property
    def _conditions(self) -> str:
        if self._listed:
            return f"in each of the {self._listed} given scenarios"
        if self.budget:
            return f"with up to {self.budget} of {self._shop.size} operations late"
        return "if nothing is late" + " (the budget is 0, so the deviations are not covered)" * bool(
            self._shop.uncertain
        )

    def _delays(self, late: Iterable[str], most: int) -> str:
        shop = self._shop
        return abridged(
            [f"{name} (+{spell(shop.in_units(self._modes[shop.numbers[name]].deviation))})" for name in late], most
        )

    def _facts(self, critical: str) -> list[tuple[str, str]]:
        guarantee = self._amount(self.objective).replace(self._quantity, f"{self._quantity} at most", 1)
        nobody = "nothing is late" + ("" if self._shop.uncertain else "; the shop has no deviations")
        return [
            ("Guarantee", f"{guarantee} {self._conditions}"),
            ("Nominal", self._amount(self.nominal)),
            ("Worst case", f"late: {self._delays(self.scenario, 10)}" if self.scenario else nobody),
            (critical, abridged(self.critical, 12, " -> ")),
        ]

    @staticmethod
    def _machine_rows(column: str, steps: Mapping[str, Sequence[str]]) -> list[Mapping[str, Any]]:
        """A large shop's are cut short, so that the summary fits a screen."""
        small = sum(map(len, steps.values())) <= _SHOWN_WHOLE
        rows = [
            {"machine": machine, column: abridged(names, _SHOWN_WHOLE if small else 6) or "(idle)"}
            for machine, names in steps.items()
        ]
        return first_rows(rows, _SHOWN_WHOLE if small else 6)

    def __repr__(self) -> str:
        figures = ", ".join(
            f"{name}={getattr(self, name)!r}" for name in ("objective", "nominal", "budget", "scenario")
        )
        return f"<{type(self).__name__} {figures}>"
