"""CP-SAT's part in `auto`: questions about single cycle times, with limited effort.

A *stand-in* is a shop without uncertainty. For some threshold, each operation takes its duration and what its deviation
has beyond the threshold, and the period is shorter by the budget times the threshold. A plan that fits a stand-in is
robust, and needs no scenarios to find. But a stand-in may have no plan where the shop has one.
"""

from collections.abc import Sequence
from fractions import Fraction

import attrs

from cpmodels.cyclic.models.cp import Answer, FixedCycle, Structure
from cpmodels.cyclic.network import Pattern
from cpmodels.cyclic.run import CyclicRun
from cpmodels.shops.scenarios import Scenario

FIRST_EFFORT = 2000  # conflicts

_THRESHOLDS_RATED = 20
_THRESHOLDS_TRIED = 3


class Prober:
    """Remembers the scenarios that mattered, and the stand-ins that cannot work."""

    def __init__(self, run: CyclicRun) -> None:
        self._run = run
        self._structure = Structure(run)
        self._scenarios = [self._worst_scenario(run.search.best()[0])]
        self._refuted_at: dict[int, Fraction] = {}  # by threshold, a cycle time at which its stand-in has no plan
        self._questions = 0

    def _worst_scenario(self, plan: Pattern) -> Scenario:
        return self._run.filled(plan, self._run.worst_scenarios(plan)[0])

    def _ask(self, model: FixedCycle, conflicts: int, start: Pattern | None = None) -> Answer:
        """Solve the model, and offer its plan."""
        run = self._run
        self._questions += 1
        seed = (run.settings.seed + self._questions) % 2**31  # so that a repeated question is a new attempt
        # An easy question is over before more workers would help.
        workers = 1 if conflicts <= FIRST_EFFORT else run.settings.workers
        answer = model.solve(start, attrs.evolve(run.settings, workers=workers, seed=seed), conflicts)
        if answer.plan:
            run.search.offer(answer.plan)
        return answer

    def _rule_out(self, cycle_time: Fraction) -> None:
        """Raise the bound beyond a cycle time that is proved to have no plan."""
        run = self._run
        run.search.raise_bound(min(run.upper, run.just_above(cycle_time)))

    def _idle_time(self, cycle_time: Fraction, threshold: int, modes: Sequence[int] | None) -> Fraction | None:
        """Return the idle time of all machines together in a stand-in, or `None` if one is surely overloaded."""
        shop = self._run.shop
        lengths = shop.lengths_beyond(threshold)
        period = cycle_time - self._run.budget * threshold
        for candidates in shop.candidates:
            if modes:
                load = sum(lengths[operation][mode] for operation, mode in candidates if modes[operation] == mode)
            else:
                load = sum(lengths[operation][mode] for operation, mode in candidates if len(lengths[operation]) == 1)
            if period <= 0 or load > period:
                return None
        least_work = sum(map(min, lengths))
        return max(Fraction(0), period * len(shop.machines) - least_work)

    def _promising_thresholds(self, cycle_time: Fraction, modes: Sequence[int] | None) -> list[int]:
        """Return the few thresholds whose stand-ins have the most idle time."""
        deviations = sorted({0, *(mode.deviation for choices in self._run.shop.modes for mode in choices)})
        if self._run.robust:
            stride = len(deviations) // _THRESHOLDS_RATED + 1
            thresholds = deviations[::stride]
        else:
            thresholds = deviations[-1:]  # which leaves no deviation
        idle_times = {}
        for threshold in thresholds:
            idle_time = self._idle_time(cycle_time, threshold, modes)
            if idle_time is not None:
                idle_times[threshold] = idle_time
        return sorted(idle_times, key=idle_times.__getitem__, reverse=True)[:_THRESHOLDS_TRIED]

    def try_stand_ins(self, cycle_time: Fraction, conflicts: int, modes: Sequence[int] | None = None) -> bool:
        """Look for a plan that fits a stand-in, on these `modes` or on any. Return whether one was found."""
        run = self._run
        drops_machines = bool(modes) and run.shop.flexible
        is_the_shop_itself = not run.robust and not drops_machines
        for threshold in self._promising_thresholds(cycle_time, modes):
            if cycle_time <= self._refuted_at.get(threshold, 0):
                continue
            model = FixedCycle(self._structure, cycle_time - run.budget * threshold, modes)
            model.add(run.shop.lengths_beyond(threshold))
            answer = self._ask(model, conflicts)
            if answer.plan:
                return True
            if answer.refuted and not modes:
                self._refuted_at[threshold] = cycle_time
            if answer.refuted and is_the_shop_itself:
                self._rule_out(cycle_time)
        return False

    def decide(self, cycle_time: Fraction, conflicts: int) -> bool:
        """Find a plan that fits, or refute the cycle time, by scenario generation. Return false if effort ran out."""
        run = self._run
        if run.robust and self.try_stand_ins(cycle_time, conflicts):
            return True
        model = FixedCycle(self._structure, cycle_time)
        for scenario in self._scenarios:
            model.add(scenario.lengths(run.shop))
        plan = None
        while run.upper > cycle_time:
            answer = self._ask(model, conflicts, plan)
            if answer.refuted:
                self._rule_out(cycle_time)
                return True
            plan = answer.plan
            if plan is None:
                return False
            if run.upper > cycle_time:  # the plan fits the model's scenarios, but not all
                scenario = self._worst_scenario(plan)
                self._scenarios.append(scenario)
                model.add(scenario.lengths(run.shop))
        return True
