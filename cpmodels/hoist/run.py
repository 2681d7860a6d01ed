"""A run on a hoist line. A plan is an order of moves with its laps; its timing follows exactly."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

from cpmodels.backends.settings import Settings
from cpmodels.core.goal import Goal
from cpmodels.core.run import Run, check_solvable
from cpmodels.hoist import orders, slack_sum
from cpmodels.hoist.evaluation import evaluate, without_idle_laps
from cpmodels.hoist.orders import Ray
from cpmodels.hoist.plan import HoistPlan
from cpmodels.hoist.scaled import Pattern, ScaledLine
from decomposition import Deadline, Progress
from instances import limits
from instances.errors import InputError
from instances.hoist import HoistLine, step_name
from instances.values import Time, spell

_MOST_TANKS_FOR_SUMS = 40  # beyond that, the exact timing of one order takes too long


class HoistRun(Run[Pattern]):
    """Minimises the cycle time for a `robustness`; or, at a `cycle_time`, minus the robustness."""

    def __init__(
        self,
        problem: HoistLine,
        goal: Goal,
        settings: Settings,
        deadline: Deadline,
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        self.problem, self.goal, self.line = problem, goal, ScaledLine.of(problem)
        self.sums = goal.measure == "sum"
        self.robustness = Fraction((goal.robustness or 0) * self.line.scale)
        self.cycle_time = None if goal.cycle_time is None else Fraction(goal.cycle_time * self.line.scale)
        asked = self.cycle_time or self.robustness
        check_solvable(self.line.scale * asked.denominator, asked.numerator)
        if self.sums:
            limits.at_most(len(problem.tanks), _MOST_TANKS_FOR_SUMS, 'tanks with measure "sum"')
        self._timed: dict[Pattern, HoistPlan | None] = {}
        super().__init__(self.line.scale, settings, deadline, on_progress)

    @cached_property
    def ray(self) -> Ray:
        """The pairs of robustness and cycle time that the goal admits, the best first."""
        line = self.line
        if self.cycle_time is None:
            return Ray.at_robustness(self.robustness, line.shortest_cycle(self.robustness))
        return Ray.at_cycle_time(self.cycle_time, line.most_robustness(self.cycle_time))

    def _time(self, pattern: Pattern) -> tuple[list[Fraction], Fraction] | None:
        if self.sums:
            return slack_sum.time_order(self.line, pattern, total_slack=self.robustness, cycle_time=self.cycle_time)
        parameter, starts, _ = orders.time_order(self.line, pattern, self.ray)
        if parameter is None or self.ray.point(parameter)[0] < 0:
            return None
        return starts, self.ray.point(parameter)[1]

    def _plan(self, pattern: Pattern) -> HoistPlan | None:
        if pattern not in self._timed:
            timing = self._time(pattern)
            self._timed[pattern] = timing and HoistPlan(
                starts=[start / self.scale for start in timing[0]],
                cycle_time=timing[1] / self.scale,
                laps=pattern.laps[1:],
            )
        return self._timed[pattern]

    def judge(self, plan: Pattern) -> Time | None:
        if (timed := self._plan(plan)) is None:
            return None
        evaluation = evaluate(self.problem, timed)
        achieved = (evaluation.total_slack if self.sums else evaluation.robustness) * self.scale
        if achieved < self.robustness:
            raise RuntimeError(f"the timing of {plan} misses the robustness asked for")
        return timed.cycle_time * self.scale if self.cycle_time is None else -achieved

    def user_value(self, value: Time | None) -> Time | None:
        return super().user_value(value if value is None or self.cycle_time is None else -value)

    def begin(self) -> None:
        line, least = self.line, self.line.shortest_cycle(Fraction(0))
        if not self.sums and line.narrowest and self.robustness > line.narrowest[0]:
            width, step = line.narrowest
            self.search.exhaust(
                f"a delay of {spell(self.robustness / self.scale)} on the way to {step_name(self.problem, step)} "
                f"breaks its window, which is only {spell(Fraction(width, self.scale))} wide"
            )
        elif self.cycle_time is not None and self.cycle_time < least:
            self.search.exhaust(
                f"a cycle takes at least {spell(least / self.scale)}, for the hoist's moves or one tank's turn, "
                f"so {spell(self.cycle_time / self.scale)} is too short"
            )
        elif self.sums:
            self.search.raise_bound(least if self.cycle_time is None else -2 * self.cycle_time)
        else:
            self.search.raise_bound(self.ray.start)

    def exhaust(self) -> None:
        """No order beats the best."""
        reason = "no order of moves keeps every window with this robustness"
        if self.goal.cycle_time is not None:
            reason = (
                f"no order of moves keeps every window at a cycle time of exactly {spell(self.goal.cycle_time)}; "
                "tradeoff shows the least cycle time for each robustness"
            )
        self.search.exhaust(reason)

    def first_plans(self) -> list[Pattern]:
        return [self.line.one_at_a_time]

    def export(self, plan: Pattern) -> HoistPlan | None:
        timed = self._plan(plan)
        return timed and without_idle_laps(self.problem, timed)

    def adopt(self, plan: object) -> Pattern:
        evaluate(self.problem, plan)
        assert isinstance(plan, HoistPlan)
        if self._plan(pattern := Pattern(plan.order, (0, *plan.laps))) is None:
            raise InputError("the starting plan's order of moves cannot meet this robustness or cycle time")
        return pattern

    def require_least_slack(self, method: str) -> None:
        if self.sums:
            raise InputError(f'method "{method}" does not take measure "sum"; "auto" or "milp" would do')
