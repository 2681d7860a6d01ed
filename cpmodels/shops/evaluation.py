"""What the evaluations of job shops and cyclic shops have in common."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import attrs

from cpmodels.core.display import Tabular, number
from cpmodels.shops.scaled import ScaledMode, ScaledShop
from instances.dates import Clock
from instances.values import Time, spell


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

    def _facts(self, critical: str) -> list[tuple[str, str]]:
        shop, objective = self._shop, self._quantity
        if self._listed:
            promise = f"in each of the {self._listed} given scenarios"
        elif self.budget:
            promise = f"with up to {self.budget} of {shop.size} operations late"
        else:
            promise = "if nothing is late" + (
                " (the budget is 0, so the deviations are not covered)" if shop.uncertain else ""
            )
        delays = [
            f"{name} (+{spell(shop.in_units(self._modes[shop.numbers[name]].deviation))})" for name in self.scenario
        ]
        nobody = "nothing is late" + ("" if shop.uncertain else "; the shop has no deviations")
        return [
            ("Guarantee", f"{objective} at most {number(self.objective)} {promise}"),
            ("Nominal", f"{objective} {number(self.nominal)}"),
            ("Worst case", f"late: {', '.join(delays)}" if delays else nobody),
            (critical, " → ".join(self.critical)),
        ]

    def __repr__(self) -> str:
        figures = ", ".join(
            f"{name}={getattr(self, name)!r}" for name in ("objective", "nominal", "budget", "scenario")
        )
        return f"<{type(self).__name__} {figures}>"
