"""`auto` for cyclic models: neighbourhoods improve the plan from above, while a sweep proves from below."""

import math
from contextlib import suppress
from fractions import Fraction
from functools import partial

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core.goal import Goal
from cpmodels.core.phases import named_phase
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.cyclic.cp_master import Sweep
from cpmodels.modelling.cyclic.neighbourhood import Neighbourhoods
from cpmodels.modelling.cyclic.plan import plan_of_schedule
from cpmodels.modelling.cyclic.run import CyclicModelRun
from cpmodels.runtime.threads import side_by_side
from cpmodels.shops.extended import NO_PLAN
from cpmodels.shops.scenarios import Scenario
from decomposition import OutOfTimeError
from instances.models.builder import LineLayout
from instances.models.model import Model

_FIRST_CONFLICTS = 5000
_SHARE_FOR_THE_SIMPLEST = 1 / 2  # of the time, at most
_EFFORT_GROWTH = 1.5
_CONFLICTS_A_NEIGHBOURHOOD = 1000  # so many conflicts of the sweep are worth one neighbourhood


class _Prover:
    """A sweep that takes in the worst scenario of each plan that it finds, as scenario generation does."""

    def __init__(self, run: CyclicModelRun, settings: Settings) -> None:
        self._run = run
        self._settings = settings
        self._sweep = Sweep(run)
        self.conflicts = _FIRST_CONFLICTS
        plan = run.search.plan
        if plan is None:
            self._sweep.scenarios.append(Scenario())
        else:
            self._add_scenarios(plan, run.worst_scenarios(plan))

    def _add_scenarios(self, plan: Arrangement, scenarios: list[Scenario]) -> None:
        for scenario in scenarios:
            scenario = self._run.for_master(plan, self._run.filled(plan, scenario))
            if not any(scenario.late <= known.late for known in self._sweep.scenarios):
                self._sweep.scenarios.append(scenario)

    def step(self) -> None:
        """Ask about one range of cycle times."""
        run = self._run
        sweep = self._sweep
        answer = sweep.step(run.upper, self._settings, self.conflicts)
        if answer.plan:
            run.search.offer(answer.plan)
            graph = run.graph(answer.plan)
            fit = run.fit(graph)
            sweep.learn(graph, fit)
            self._add_scenarios(answer.plan, run.scenarios_behind(graph, fit))
        elif not answer.refuted:
            self.conflicts = math.ceil(self.conflicts * _EFFORT_GROWTH)
        if sweep.cleared >= run.upper:
            run.search.exhaust(NO_PLAN)
        else:
            run.search.raise_bound(sweep.cleared)


def _improve(run: CyclicModelRun, neighbourhoods: Neighbourhoods, steps: float = math.inf) -> None:
    with named_phase("neighbourhoods"), suppress(OutOfTimeError):
        while steps > 0 and not run.search.done:
            neighbourhoods.step()
            steps -= 1


def _prove(run: CyclicModelRun, prover: _Prover, neighbourhoods: Neighbourhoods, steps_between: int) -> None:
    """Sweep, with so many neighbourhoods after each answer. A question that is too hard earns more of those."""
    with named_phase("the sweep"), suppress(OutOfTimeError):
        while not run.search.done:
            conflicts = prover.conflicts
            prover.step()
            has_given_up = prover.conflicts > conflicts
            _improve(run, neighbourhoods, conflicts / _CONFLICTS_A_NEIGHBOURHOOD if has_given_up else steps_between)


def _offer_the_simplest_line(run: CyclicModelRun, line: LineLayout) -> None:
    """Solve the line for one part and one hoist, and offer that program, once for each part."""
    assert isinstance(line.simplest, Model) and line.simplest._line
    deadline = run.deadline.within(_SHARE_FOR_THE_SIMPLEST * run.deadline.remaining)
    simple = CyclicModelRun(line.simplest, Goal(budget=0), attrs.evolve(run.settings, gap=0), deadline, None)
    simple.hide_phases()
    simple.begin()
    for first in simple.first_plans():
        simple.search.offer(first)
    with suppress(OutOfTimeError):
        solve(simple)
    choices = run.first_choices()
    if simple.search.plan is None or choices is None:
        return
    plan, cycle_time = simple.search.best()
    once = simple.graph(plan).starts(Scenario(), Fraction(cycle_time))
    starts = {}
    for part, names in enumerate(line.parts):
        for name, name_of_the_one in zip(names, line.simplest._line.parts[0]):
            starts[name] = once[simple.shop.numbers[name_of_the_one]] + part * cycle_time
    if starts.keys() == set(run.shop.named(choices.present)):  # or else the user has added tasks
        own = simple.export(plan).values
        values = {index: own.get(name, choices.values[index]) for index, name in run.shop.stage.own_names().items()}
        numbered = {run.shop.numbers[name]: start for name, start in starts.items()}
        whole_cycle = Fraction(len(line.parts) * cycle_time)
        run.search.offer(plan_of_schedule(run.model, attrs.evolve(choices, values=values), numbered, whole_cycle))


def solve(run: CyclicModelRun) -> None:
    line = run.problem._line
    if line and line.simplest:
        with named_phase("one part and one hoist"):
            _offer_the_simplest_line(run, line)
    workers = run.settings.workers
    sweepers = max(1, workers // 2)
    prover = _Prover(run, run.settings.with_workers(sweepers))
    while run.search.plan is None and not run.search.done:
        prover.step()
    alone = run.settings.with_workers(1)
    first, *others = (
        Neighbourhoods(run, attrs.evolve(alone, seed=alone.seed + walk)) for walk in range(1 + workers - sweepers)
    )
    improvers = [partial(_improve, run, walk) for walk in others]
    side_by_side([partial(_prove, run, prover, first, 0 if others else 1), *improvers], run.deadline)
