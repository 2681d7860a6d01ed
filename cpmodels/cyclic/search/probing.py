"""CP-SAT's part in `auto`: questions about single cycle times, with limited effort."""

from collections.abc import Sequence
from fractions import Fraction

import attrs

from cpmodels.core import farey
from cpmodels.cyclic.models.cp import Answer, FixedCycle, Structure
from cpmodels.cyclic.network import Pattern
from cpmodels.cyclic.run import CyclicRun
from cpmodels.shops.scenarios import Scenario

FIRST_EFFORT = 2000  # conflicts

_THRESHOLDS_RATED, _THRESHOLDS_TRIED = 20, 3


class Prober:
    """Remembers the scenarios that mattered, and the stand-ins that cannot work."""

    def __init__(self, run: CyclicRun) -> None:
        self._run, self._structure = run, Structure(run)
        plan = run.search.best()[0]
        self._scenarios: list[Scenario] = [run.filled(plan, run.worst_scenarios(plan)[0])]
        self._refuted: dict[int, Fraction] = {}
        self._asked = 0

    def _solve(self, model: FixedCycle, conflicts: int, start: Pattern | None = None) -> Answer:
        run = self._run
        self._asked += 1
        # A new seed makes a repeated question a new attempt; an easy one is over before more workers would help.
        workers = 1 if conflicts <= FIRST_EFFORT else run.settings.workers
        settings = attrs.evolve(run.settings, workers=workers, seed=(run.settings.seed + self._asked) % 2**31)
        answer = model.solve(start, settings, conflicts)
        if answer.plan:
            run.search.offer(answer.plan)
        return answer

    def _idle_time(self, cycle_time: Fraction, threshold: int, modes: Sequence[int] | None) -> Fraction:
        """In the stand-in shop, that of all machines together; or less than 0 if one machine is overloaded."""
        shop = self._run.shop
        lengths, period = shop.lengths_beyond(threshold), cycle_time - self._run.budget * threshold
        for pairs in shop.candidates:
            sure = [(o, mode) for o, mode in pairs if (modes[o] == mode if modes else len(lengths[o]) == 1)]
            if period <= 0 or sum(lengths[o][mode] for o, mode in sure) > period:
                return Fraction(-1)
        return max(Fraction(0), period * len(shop.machines) - sum(map(min, lengths)))

    def try_stand_ins(self, cycle_time: Fraction, conflicts: int, modes: Sequence[int] | None = None) -> bool:
        """A plan that fits α - Γθ with each deviation cut by θ is robust at α, and needs no scenarios to find."""
        shop = self._run.shop
        deviations = sorted({0, *(mode.deviation for choices in shop.modes for mode in choices)})
        thresholds = deviations[:: len(deviations) // _THRESHOLDS_RATED + 1] if self._run.robust else deviations[-1:]
        idle = {threshold: self._idle_time(cycle_time, threshold, modes) for threshold in thresholds}
        for threshold in sorted(idle, key=idle.__getitem__, reverse=True)[:_THRESHOLDS_TRIED]:
            if idle[threshold] >= 0 and cycle_time > self._refuted.get(threshold, 0):
                model = FixedCycle(self._structure, cycle_time - self._run.budget * threshold, modes)
                model.add(shop.lengths_beyond(threshold))
                plan, refuted = self._solve(model, conflicts)
                if plan:
                    return True
                if refuted and not modes:
                    self._refuted[threshold] = cycle_time
                if refuted and not (self._run.robust or (modes and shop.flexible)):  # the stand-in is the shop
                    self._run.search.raise_bound(min(self._run.upper, farey.above(cycle_time, self._run.denominators)))
        return False

    def decide(self, cycle_time: Fraction, conflicts: int) -> bool:
        """Find a plan that fits, or refute the cycle time, by scenario generation. False if the effort ran out."""
        run = self._run
        if run.robust and self.try_stand_ins(cycle_time, conflicts):
            return True
        model, plan = FixedCycle(self._structure, cycle_time), None
        for scenario in self._scenarios:
            model.add(scenario.lengths(run.shop))
        while run.upper > cycle_time:
            plan, refuted = self._solve(model, conflicts, plan)
            if refuted:
                run.search.raise_bound(min(run.upper, farey.above(cycle_time, run.denominators)))
            if plan is None:
                return refuted
            if run.upper > cycle_time:
                self._scenarios.append(run.filled(plan, run.worst_scenarios(plan)[0]))
                model.add(self._scenarios[-1].lengths(run.shop))
        return True
