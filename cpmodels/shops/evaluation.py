"""What the evaluations of job shops and cyclic shops have in common."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import attrs

from cpmodels.core.display import Tabular, number
from cpmodels.shops.scaled import ScaledMode, ScaledShop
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

    def _rows(self) -> list[dict[str, Any]]:
        shop = self._shop
        nominal, worst = self.starts(), self.starts(self.scenario)
        late, critical = set(self.scenario), set(self.critical)
        return [
            {
                "job": shop.job_names[job],
                "operation": name,
                "machine": shop.machine_name(mode.machine),
                "start": nominal[name],
                "end": nominal[name] + shop.in_units(mode.duration),
                "worst_start": worst[name],
                "worst_end": worst[name] + shop.in_units(mode.duration + mode.deviation * (name in late)),
                "late": name in late,
                "critical": name in critical,
            }
            for name, job, mode in zip(shop.names, shop.job_of, self._modes)
        ]

    def _facts(self, objective: str, critical: str) -> list[tuple[str, str]]:
        shop = self._shop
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
