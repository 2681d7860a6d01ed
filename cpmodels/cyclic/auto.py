"""`auto` for cyclic shops: bounds first, tabu search for plans, and CP-SAT at fixed cycle times for the rest."""

import math
from fractions import Fraction

import attrs

from cpmodels import farey
from cpmodels.cyclic import bounds
from cpmodels.cyclic.cp import Answer, FixedCycle, Structure, next_trial
from cpmodels.cyclic.run import CyclicRun
from cpmodels.cyclic.stages import Stages
from cpmodels.runtime.threads import side_by_side
from cpmodels.shops import dispatching
from cpmodels.shops.assignment import Margin, least_load
from cpmodels.shops.ccg import filled
from cpmodels.shops.local_search import LocalSearch
from cpmodels.shops.scaled import Lengths, Scenario, Sequencing
from instances.errors import InputError
import os

_E = lambda k, d: type(d)(os.environ.get(k, d))

_SMALL = _E("SMALL", 24)
_LARGE = 400
_FIRST_EFFORT = _E("EFFORT", 2000)
_MOST_THRESHOLDS = 3


def _local_search(run: CyclicRun, modes: list[int] | None = None) -> LocalSearch:
    stages = Stages(run.network)

    def offer(plan: Sequencing) -> None:
        if pattern := stages.pattern(plan):
            run.search.offer(pattern)

    starts = dispatching.first_plans(stages.shop)[-1:]
    if modes:
        starts.append(dispatching.dispatch(stages.shop, modes, dispatching.typical_lengths(stages.shop)))
    return LocalSearch(stages.shop, starts, offer, run.settings.seed)


def local(run: CyclicRun) -> None:
    if run.network.extra_arcs:
        raise InputError('method "local" takes no extra arcs; "auto" would do')
    run.search.raise_bound(bounds.quick_bound(run))
    _local_search(run).run(run.search, run.settings.workers)


def _balance(run: CyclicRun) -> list[int] | None:
    """Raise the bound to the least load of the busiest machine, and return machines that achieve it."""
    margins = [Margin(pairs, 0, run.shop.budget) for pairs in run.shop.candidates if pairs]
    return least_load(
        run.shop,
        margins,
        (0, math.floor(run.upper)),
        run.deadline.within(run.deadline.remaining / 3),
        run.settings,
        effort=1,
        on_bound=run.search.raise_bound,
    )


class _Prober:
    """Asks CP-SAT about single cycle times, and remembers the scenarios that mattered."""

    def __init__(self, run: CyclicRun) -> None:
        self._run, self._structure = run, Structure(run)
        plan = run.search.best()[0]
        self._scenarios: list[Scenario] = [filled(run, plan, run.worst_scenario(plan))]
        self._hopeless: dict[int, Fraction] = {}
        self._asked = 0

    def _solve(self, model: FixedCycle, conflicts: int, start=None) -> Answer:
        run = self._run
        self._asked += 1
        workers = 1 if conflicts <= _FIRST_EFFORT else run.settings.workers
        settings = attrs.evolve(run.settings, workers=workers, seed=(run.settings.seed + self._asked) % 2**31)
        answer = model.solve(start, conflicts=conflicts, settings=settings, **eval(_E("PAR", "{}")))
        if _E("DBG", 0):
            print(
                round(run.deadline.elapsed, 2),
                model._cycle_time,
                conflicts,
                len(self._scenarios),
                bool(answer.plan),
                answer.refuted,
                run.lower,
                run.upper,
            )
        if answer.plan:
            run.search.offer(answer.plan)
        return answer

    def _room(self, cycle_time: Fraction, threshold: int, modes: list[int] | None) -> tuple[Fraction, Lengths]:
        """The idle time of all machines together, or less than 0 if one does not fit, in the stand-in shop."""
        shop = self._run.shop
        lengths, period = shop.lengths_beyond(threshold), cycle_time - shop.budget * threshold
        sure = [
            [(o, m) for o, m in pairs if (modes[o] == m if modes else len(lengths[o]) == 1)]
            for pairs in shop.candidates
        ]
        idle = [period - sum(lengths[o][mode] for o, mode in pairs) for pairs in sure]
        total = period * len(idle) - sum(map(min, lengths))
        return (total if period > 0 and min(idle, default=0) >= 0 else Fraction(-1)), lengths

    def shortcut(self, cycle_time: Fraction, conflicts: int, modes: list[int] | None = None) -> bool:
        """A plan that fits α - Γθ with each deviation cut by θ is robust at α, and needs no scenarios to find."""
        shop = self._run.shop
        deviations = sorted({0, *(mode.deviation for modes in shop.modes for mode in modes)})
        thresholds = deviations[:: len(deviations) // 20 + 1] if shop.robust else deviations[-1:]
        rooms = {threshold: self._room(cycle_time, threshold, modes) for threshold in thresholds}
        for threshold in sorted(rooms, key=lambda threshold: -rooms[threshold][0])[:_MOST_THRESHOLDS]:
            room, lengths = rooms[threshold]
            if room < 0 or cycle_time <= self._hopeless.get(threshold, 0):
                continue
            model = FixedCycle(self._structure, cycle_time - shop.budget * threshold, modes)
            model.add(lengths)
            plan, refuted = self._solve(model, conflicts)
            if plan:
                return True
            if refuted and not modes:
                self._hopeless[threshold] = cycle_time
        return False

    def decide(self, cycle_time: Fraction, conflicts: int) -> bool:
        """Find a plan that fits, or refute the cycle time, by scenario generation. False if the effort ran out."""
        run = self._run
        if run.shop.robust and self.shortcut(cycle_time, conflicts):
            return True
        model, plan = FixedCycle(self._structure, cycle_time), None
        for scenario in self._scenarios:
            model.add(run.shop.lengths_in(scenario))
        while run.upper > cycle_time:
            plan, refuted = self._solve(model, conflicts, plan)
            if refuted:
                run.search.raise_bound(min(run.upper, farey.above(cycle_time, run.denominators)))
            if plan is None:
                return refuted
            if run.upper > cycle_time:
                self._scenarios.append(filled(run, plan, run.worst_scenario(plan)))
                model.add(run.shop.lengths_in(self._scenarios[-1]))
        return True


def _close_gap(run: CyclicRun, modes: list[int] | None) -> None:
    """Try the bound, which most shops meet; then work down from the best plan. Effort grows when both stall."""
    prober, conflicts = _Prober(run), _FIRST_EFFORT
    while not run.search.done:
        if modes and run.shop.size > _SMALL:
            for slack in (0, 1, 2, 4, 8):
                cycle_time = run.lower + math.ceil(run.lower * slack / 100)
                if cycle_time >= run.upper or prober.shortcut(cycle_time, conflicts, modes):
                    break
        floor = run.lower
        if not run.search.done:
            prober.decide(floor, conflicts)
        while not run.search.done and (floor := max(floor, run.lower)) < run.upper:
            if run.just_below(run.upper) < run.lower:
                run.search.exhaust()
                return
            trial = next_trial(run, floor, run.upper)
            if not prober.decide(trial, conflicts):
                floor = farey.above(trial, run.denominators)
        conflicts *= 4


def solve(run: CyclicRun) -> None:
    run.search.raise_bound(bounds.quick_bound(run))
    modes = _balance(run) if run.shop.flexible and not run.search.done else None
    if run.shop.size > _SMALL and not run.search.done and not run.network.extra_arcs:
        search = _local_search(run, modes)
        if run.shop.size > _LARGE:
            return search.run(run.search, run.settings.workers)
        for _ in range(_E("STEPS", 3)):
            if not run.search.done:
                search.step(run.deadline, math.floor(run.lower))
    if not run.search.done:
        _close_gap(run, modes)
