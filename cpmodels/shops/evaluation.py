"""What the evaluations of job shops and cyclic shops have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import attrs

from cpmodels.display import Displayed, frame
from cpmodels.shops.scaled import Mode, ScaledShop, delayed
from instances.values import Time

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen(kw_only=True, repr=False)
class ShopEvaluation(Displayed, ABC):
    objective: Time
    nominal: Time
    budget: int
    scenario: tuple[str, ...]
    critical: tuple[str, ...]
    _shop: ScaledShop = attrs.field(eq=False)
    _modes: list[Mode] = attrs.field(eq=False)

    @abstractmethod
    def _starts(self, modes: list[Mode]) -> list[Time]:
        """The earliest starts in steps, with these certain times."""

    def starts(self, late: Iterable[str] = ()) -> dict[str, Time]:
        """Each operation's earliest start when the named operations are late.

        `starts()` is the nominal schedule, and `starts(evaluation.scenario)` the worst.
        """
        return self._named(self._starts(delayed(self._modes, self._shop.scenario(late))))

    def _named(self, steps: list[Time]) -> dict[str, Time]:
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

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}={getattr(self, name)!r}" for name in ("objective", "nominal", "budget", "scenario"))
        return f"<{type(self).__name__} {figures}>"

    def to_frame(self) -> "pd.DataFrame":
        """The schedule, one row an operation: its machine, and its times in the nominal and the worst scenario."""
        return frame(self._rows())
