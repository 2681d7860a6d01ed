"""A run on a hoist line. A plan is an order of moves with its laps; its timing follows exactly."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

from cpmodels.backends.settings import Settings
from cpmodels.core.goal import Goal
from cpmodels.core.run import Run, check_solvable
from cpmodels.hoist import orders, slack_sum
from cpmodels.hoist.evaluation import evaluate, without_idle_laps
from cpmodels.hoist.orders import Ray, Schedule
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
        self.problem = problem
        self.goal = goal
        self.line = ScaledLine.of(problem)
        self.sums_slacks = goal.measure == "sum"
        self.robustness = Fraction((goal.robustness or 0) * self.line.scale)
        self.cycle_time = None if goal.cycle_time is None else Fraction(goal.cycle_time * self.line.scale)
        asked = self.cycle_time or self.robustness
        check_solvable(self.line.scale * asked.denominator, asked.numerator)
        if self.sums_slacks:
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

    def _schedule(self, pattern: Pattern) -> Schedule | None:
        """Return the pattern's best times for the goal, or `None` if it cannot meet that."""
        if self.sums_slacks:
            return slack_sum.time_order(self.line, pattern, total_slack=self.robustness, cycle_time=self.cycle_time)
        timing = orders.time_order(self.line, pattern, self.ray)
        if timing.parameter is None:
            return None
        point = self.ray.point(timing.parameter)
        if point.robustness < 0:
            return None
        return Schedule(timing.starts, point.cycle_time)

    def _plan(self, pattern: Pattern) -> HoistPlan | None:
        """Return that schedule in the user's unit. Each pattern is timed only once."""
        if pattern in self._timed:
            return self._timed[pattern]
        plan = None
        schedule = self._schedule(pattern)
        if schedule:
            starts = [start / self.scale for start in schedule.starts]
            plan = HoistPlan(starts=starts, cycle_time=schedule.cycle_time / self.scale, laps=pattern.laps[1:])
        self._timed[pattern] = plan
        return plan

    def judge(self, plan: Pattern) -> Time | None:
        timed = self._plan(plan)
        if timed is None:
            return None
        evaluation = evaluate(self.problem, timed)
        slack = evaluation.total_slack if self.sums_slacks else evaluation.robustness
        achieved = slack * self.scale
        if achieved < self.robustness:
            raise RuntimeError(f"the timing of {plan} misses the robustness asked for")
        if self.cycle_time is None:
            return timed.cycle_time * self.scale
        return -achieved

    def user_value(self, value: Time | None) -> Time | None:
        if value is not None and self.cycle_time is not None:
            value = -value
        return super().user_value(value)

    def begin(self) -> None:
        """Set a first bound, or say why the goal cannot be met."""
        narrowest = self.line.narrowest
        shortest = self.line.shortest_cycle(Fraction(0))
        if not self.sums_slacks and narrowest and self.robustness > narrowest.width:
            step = step_name(self.problem, narrowest.step)
            self.search.exhaust(
                f"a delay of {spell(self.robustness / self.scale)} on the way to {step} "
                f"breaks its window, which is only {spell(Fraction(narrowest.width, self.scale))} wide"
            )
        elif self.cycle_time is not None and self.cycle_time < shortest:
            self.search.exhaust(
                f"a cycle takes at least {spell(shortest / self.scale)}, for the hoist's moves or one tank's turn, "
                f"so {spell(self.cycle_time / self.scale)} is too short"
            )
        elif not self.sums_slacks:
            self.search.raise_bound(self.ray.start)
        elif self.cycle_time is None:
            self.search.raise_bound(shortest)
        else:  # the empty slacks fit one cycle, and the loaded ones are no longer
            self.search.raise_bound(-2 * self.cycle_time)

    def exhaust(self) -> None:
        """Note that no order beats the best; or, if there is none, that none can run."""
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
        if timed is None:
            return None
        return without_idle_laps(self.problem, timed)

    def adopt(self, plan: object) -> Pattern:
        evaluate(self.problem, plan)
        assert isinstance(plan, HoistPlan)
        pattern = Pattern(plan.order, (0, *plan.laps))
        if self._plan(pattern) is None:
            raise InputError("the starting plan's order of moves cannot meet this robustness or cycle time")
        return pattern

    def require_least_slack(self, method: str) -> None:
        if self.sums_slacks:
            raise InputError(f'method "{method}" does not take measure "sum"; "auto" or "milp" would do')
