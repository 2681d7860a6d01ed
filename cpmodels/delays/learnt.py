"""What `learn` has to report beside the delays themselves."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs

from cpmodels.display import Fact, Row, Summary, percent
from instances.errors import listed

_MOST_NAMED = 5
_MOST_MEAN_RATIO = 1.5  # and its inverse is the least


class MachineDelays(NamedTuple):
    """A `machine`'s median and 90 % factor, from so many `steps` and with a share `borrowed` from the shop."""

    machine: str
    steps: int
    median: float
    ninety: float
    borrowed: float


class Standard(NamedTuple):
    """The median `time` for one piece of a `part` in a `step`, and how that compares with what was planned.

    Attributes:
        factor: the median of actual over planned time, or `None` if the log has no planned times.
        orders: how many orders it comes from.
    """

    part: str
    step: str
    time: float
    factor: float | None
    orders: int

    @property
    def label(self) -> str:
        return f"{self.part}, {self.step}" if self.part else self.step


@attrs.frozen(kw_only=True)
class Learnt:
    """What a log of bookings has shown.

    Attributes:
        bookings, steps: how many rows the log has, and from how many steps the factors come.
        without_plan: how many of those steps have no planned time, and are compared with the standards.
        machines: the whole shop first, and then each machine.
        standards: one for each part and step. `far_off` has those whose planned time is far from the actual one.
        left_out: by reason, the places of the steps that were left out for it.
        back_test: by level, such as 0.9, the share of the later steps that ended within their factor for that level,
            as learnt from the earlier steps.
        tested: how many later steps that was.
        order_test, orders_tested: the same for the total time of each later order, repairs included.
        mean_ratio: the mean factor of the earlier steps over that of the later ones, if there is a back-test.
        correlation: of the normal scores of one order's steps, if there are enough.
        is_correlated: whether that is more than luck, so that the delays have it.
        breakdowns: by machine, the mean working time between failures and the mean time of a repair.
        unit: that of those times, and of the standards'.
    """

    bookings: int
    steps: int
    without_plan: int
    machines: Sequence[MachineDelays]
    standards: Sequence[Standard]
    far_off: Sequence[Standard]
    left_out: Mapping[str, Sequence[str]]
    back_test: Mapping[float, float]
    tested: int
    mean_ratio: float | None
    correlation: float | None
    unit: str | None
    order_test: Mapping[float, float] = attrs.field(factory=dict)
    orders_tested: int = 0
    is_correlated: bool = False
    breakdowns: Mapping[str, tuple[float, float]] = attrs.field(factory=dict)

    def _standard_facts(self) -> list[Fact]:
        facts = []
        if self.without_plan < self.steps:
            worst = [f"{one.label}: {one.factor:.2g} times the plan" for one in self.far_off[:_MOST_NAMED]]
            if len(self.far_off) > _MOST_NAMED:
                worst.append(f"and {len(self.far_off) - _MOST_NAMED} more")
            facts.append(("Far off", "; ".join(worst) or "none of the planned times"))
        if self.without_plan:
            text = (
                f"{self.without_plan:,} of the {self.steps:,} steps have no planned time, and are compared with the "
                "median for a piece in other orders. These delays hold only if you plan with those times: "
                "learnt.standards, or --standards FILE.csv"
            )
            facts.append(("Standards", text))
        return facts

    def _back_test_in_words(self) -> str:
        if not self.back_test:
            return "there are too few steps for one, so nothing shows that these delays hold"
        shares = [f"{100 * share:.0f} % within the {100 * level:g} % factor" for level, share in self.back_test.items()]
        return f"learnt on the earlier steps, the {self.tested:,} later ones ended {', '.join(shares)}"

    def _facts_on_orders_and_machines(self) -> list[Fact]:
        facts = []
        if self.order_test:
            shares = [
                f"{100 * share:.0f} % within their {100 * level:g} % time" for level, share in self.order_test.items()
            ]
            facts.append(("Whole orders", f"the {self.orders_tested:,} later ones took {', '.join(shares)}"))
        if self.is_correlated:
            text = f"steps of one order run long together (correlation {self.correlation:.2f}); promises allow for that"
            facts.append(("Correlation", text))
        for index, (machine, times) in enumerate(self.breakdowns.items()):
            between, repair = (f"{time:,g} {self.unit or ''}".strip() for time in times)
            facts.append(
                (
                    "" if index else "Breakdowns",
                    f"{machine} fails after {between} of work, and is down for {repair}, on average",
                )
            )
        return facts

    def summary(self) -> Summary:
        facts = [("Back-test", self._back_test_in_words()), *self._facts_on_orders_and_machines()]
        facts += self._standard_facts()
        for index, (reason, places) in enumerate(self.left_out.items()):
            facts.append(("" if index else "Left out", f"{len(places):,} {reason} ({listed(places, 3)})"))
        if self.mean_ratio and not 1 / _MOST_MEAN_RATIO <= self.mean_ratio <= _MOST_MEAN_RATIO:
            text = (
                f"the earlier steps' mean factor is {self.mean_ratio:.2f} times the later ones', so a few steps decide "
                "the promises, or the shop has changed; check the longest bookings"
            )
            facts.append(("Caution", text))
        rows: list[Row] = [
            {
                "machine": row.machine,
                "steps": row.steps,
                "median factor": f"{row.median:.2f}",
                "90 % factor": f"{row.ninety:.2f}",
                "borrowed from the shop": percent(row.borrowed) if row.borrowed else "",
            }
            for row in self.machines
        ]
        return Summary(f"Delays, learnt from {self.steps:,} steps in {self.bookings:,} bookings", facts, rows)
