"""What one more tank would gain, bath by bath."""

from typing import Any

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core.goal import Goal
from cpmodels.display import Summary, Tabular, number, percent
from cpmodels.hoist.plan import HoistPlan
from decomposition import Deadline
from instances.hoist import HoistLine, steps_by_tank, tank_name
from instances.values import Time


@attrs.frozen
class _Variant:
    """The line with one more tank at these `steps`, and the best that is known of it."""

    steps: tuple[int, ...]
    plan: HoistPlan | None = None
    bound: Time | None = None
    proved: bool = False

    @property
    def cycle_time(self) -> Time | None:
        return self.plan.cycle_time if self.plan else None


@attrs.frozen(kw_only=True, repr=False)
class ExtraTanks(Tabular):
    """A hoist line's least cycle time with one more tank, for each of its baths in turn.

    Attributes:
        robustness: the delay that every move absorbs, in all these schedules.
        interrupted: whether Ctrl-C ended the work.
    """

    robustness: Time
    interrupted: bool
    _line: HoistLine
    _today: _Variant
    _variants: tuple[_Variant, ...]

    @property
    def cycle_time(self) -> Time | None:
        """That of the line as it is; `None` if no schedule was found."""
        return self._today.cycle_time

    @property
    def cycle_times(self) -> tuple[Time | None, ...]:
        """By tank, from tank 1: with one more there. Steps that share a tank have the same."""
        by_step = {step: variant.cycle_time for variant in self._variants for step in variant.steps}
        return tuple(by_step[step] for step in sorted(by_step))

    @property
    def proved(self) -> bool:
        """Whether every cycle time is the least."""
        return all(variant.proved for variant in (self._today, *self._variants))

    def _rows(self) -> list[dict[str, Any]]:
        today = self.cycle_time
        return [
            {
                "bath": tank_name(self._line, variant.steps[0]),
                "steps": " ".join(map(str, variant.steps)),
                "tanks": self._line.tanks[variant.steps[0] - 1].capacity + 1,
                "cycle_time": variant.cycle_time,
                "saving": today and variant.cycle_time and today - variant.cycle_time,
                "bound": variant.bound,
                "proved": variant.proved,
            }
            for variant in self._variants
        ]

    def _summary(self) -> Summary:
        rows, best = self._rows(), "no single tank shortens the cycle" if self.proved else "none found"
        if least := min(
            (row["cycle_time"] for row in rows if row["cycle_time"] not in (None, self.cycle_time)), default=None
        ):
            best = " or ".join(row["bath"] for row in rows if row["cycle_time"] == least) + f": {number(least)}"
            best += f", which is {percent(float(1 - least / self.cycle_time))} less" if self.cycle_time else ""
        facts = [
            ("Today", f"cycle time {number(self.cycle_time)}" + " (not proved)" * (not self._today.proved)),
            ("Robustness", number(self.robustness)),
            ("Best place", best),
        ]
        shown = [row | {key: number(row[key]) for key in ("cycle_time", "saving", "bound")} for row in rows]
        return Summary("The cycle time with one more tank", facts, shown)

    def __repr__(self) -> str:
        return f"<ExtraTanks: {len(self._variants)} baths, today {number(self.cycle_time)}>"


def _widened(line: HoistLine, steps: tuple[int, ...]) -> HoistLine:
    tanks = enumerate(line.tanks, 1)
    return attrs.evolve(
        line, tanks=[attrs.evolve(tank, capacity=tank.capacity + (step in steps)) for step, tank in tanks]
    )


def _better(*plans: HoistPlan | None) -> HoistPlan | None:
    return min(filter(None, plans), key=lambda plan: plan.cycle_time, default=None)


def extra_tanks(line: HoistLine, goal: Goal, deadline: Deadline, settings: Settings) -> ExtraTanks:
    """All variants get an equal share of the time first; those still open then share what is left."""
    from cpmodels.hoist.methods import METHODS  # these load the solvers
    from cpmodels.hoist.run import HoistRun

    variants, interrupted = [_Variant(steps) for steps in ((), *steps_by_tank(line))], False
    try:
        for turn in range(2):
            waiting = [index for index, variant in enumerate(variants) if not variant.proved]
            for done, index in enumerate(waiting):
                if interrupted or (deadline.expired and (turn or index)):
                    break
                steps, start, bound = variants[index].steps, variants[index].plan, variants[index].bound
                share = deadline.within(deadline.remaining / (len(waiting) - done))
                run = HoistRun(_widened(line, steps), goal, settings, share, None)
                interrupted = run.carry_out(METHODS.named["auto"], _better(start, variants[0].plan), bound)
                plan = run.search.plan and run.export(run.search.plan)
                variants[index] = _Variant(steps, plan, run.user_value(run.search.bound), run.settled)
    except KeyboardInterrupt:
        interrupted = True
    # Today's plan runs with any extra tank too.
    today, *others = (attrs.evolve(variant, plan=_better(variant.plan, variants[0].plan)) for variant in variants)
    return ExtraTanks(
        robustness=goal.robustness or 0, interrupted=interrupted, line=line, today=today, variants=tuple(others)
    )
