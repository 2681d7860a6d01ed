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
    """The line with one more tank at these `steps`, and the best that is known of it. Today's line has no steps."""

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

    def _bath(self, variant: _Variant) -> str:
        return tank_name(self._line, variant.steps[0])

    def _saving(self, variant: _Variant) -> Time | None:
        if self.cycle_time is None or variant.cycle_time is None:
            return None
        return self.cycle_time - variant.cycle_time

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "bath": self._bath(variant),
                "steps": " ".join(map(str, variant.steps)),
                "tanks": self._line.tanks[variant.steps[0] - 1].capacity + 1,
                "cycle_time": variant.cycle_time,
                "saving": self._saving(variant),
                "bound": variant.bound,
                "proved": variant.proved,
            }
            for variant in self._variants
        ]

    def _best_place_in_words(self) -> str:
        today = self.cycle_time
        shorter = [time for time in self.cycle_times if time is not None and time != today]
        if not shorter:
            return "no single tank shortens the cycle" if self.proved else "none found"
        least = min(shorter)
        baths = " or ".join(self._bath(variant) for variant in self._variants if variant.cycle_time == least)
        words = f"{baths}: {number(least)}"
        if today:
            words += f", which is {percent(float(1 - least / today))} less"
        return words

    def _summary(self) -> Summary:
        today = f"cycle time {number(self.cycle_time)}"
        if not self._today.proved:
            today += " (not proved)"
        facts = [("Today", today), ("Robustness", number(self.robustness)), ("Best place", self._best_place_in_words())]
        rows = [row | {key: number(row[key]) for key in ("cycle_time", "saving", "bound")} for row in self._rows()]
        return Summary("The cycle time with one more tank", facts, rows)

    def __repr__(self) -> str:
        return f"<ExtraTanks: {len(self._variants)} baths, today {number(self.cycle_time)}>"


def _with_extra_tank(line: HoistLine, steps: tuple[int, ...]) -> HoistLine:
    tanks = list(line.tanks)
    for step in steps:
        tank = tanks[step - 1]
        tanks[step - 1] = attrs.evolve(tank, capacity=tank.capacity + 1)
    return attrs.evolve(line, tanks=tanks)


def _best_plan(variant: _Variant, today: _Variant) -> HoistPlan | None:
    """Return the variant's plan, or today's if that is better. Today's runs with any extra tank too."""
    plans = [plan for plan in (variant.plan, today.plan) if plan]
    return min(plans, key=lambda plan: plan.cycle_time, default=None)


def extra_tanks(line: HoistLine, goal: Goal, deadline: Deadline, settings: Settings) -> ExtraTanks:
    """Solve today's line and each variant. All get an equal share of the time, and those still open share the rest."""
    from cpmodels.hoist.methods import METHODS  # these load the solvers
    from cpmodels.hoist.run import HoistRun

    variants = [_Variant(steps) for steps in ((), *steps_by_tank(line))]  # today's line is the first
    interrupted = False
    try:
        for turn in range(2):
            waiting = [index for index, variant in enumerate(variants) if not variant.proved]
            for done, index in enumerate(waiting):
                is_very_first = turn == 0 and index == 0  # even without time, today's line gets a plan
                if interrupted or (deadline.expired and not is_very_first):
                    break
                variant = variants[index]
                share = deadline.within(deadline.remaining / (len(waiting) - done))
                run = HoistRun(_with_extra_tank(line, variant.steps), goal, settings, share, None)
                interrupted = run.carry_out(METHODS.named["auto"], _best_plan(variant, variants[0]), variant.bound)
                plan = run.export(run.search.plan) if run.search.plan else None
                variants[index] = _Variant(variant.steps, plan, run.user_value(run.search.bound), run.settled)
    except KeyboardInterrupt:
        interrupted = True
    today, *others = variants
    return ExtraTanks(
        robustness=goal.robustness or 0,
        interrupted=interrupted,
        line=line,
        today=today,
        variants=tuple(attrs.evolve(variant, plan=_best_plan(variant, today)) for variant in others),
    )
