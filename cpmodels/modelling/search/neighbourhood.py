"""Large neighbourhood search: CP-SAT plans a window anew, and the rest keeps its order."""

import random
from collections import deque
from collections.abc import Sequence
from functools import partial

import attrs

from cpmodels.modelling import chains
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.models.catalogue import useful_budget
from cpmodels.modelling.models.masters import CpMaster
from cpmodels.modelling.models.window import TooLargeError, Window
from cpmodels.modelling.network import Network
from cpmodels.modelling.run import ModelRun
from cpmodels.modelling.search import bounds
from cpmodels.modelling.search.construction import families
from cpmodels.runtime.threads import side_by_side
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.uncertainty.outlook import nominal
from decomposition import Deadline, Request

_MOST_LAYERS = 10  # of a budget; a larger one is served by its worst scenarios
_KEPT_SCENARIOS = 4
_CONFLICTS = 200
_FIRST_SIZE = 14  # activities that move
_LEAST_SIZE = 4
_GROWTH = 1.08
_INSIDE_A_MOVER = 6  # where few move, so many times as many may be passed


class _Worker:
    """Searches one window after another. Each kind of window grows while the solver finishes it, and else shrinks."""

    def __init__(self, run: ModelRun, seed: int) -> None:
        self._run = run
        self._rng = random.Random(seed)
        self._plan, self._value = run.search.best()
        self._sizes = {"all": float(_FIRST_SIZE), "some": _FIRST_SIZE / 2}
        self._scenarios = deque[Scenario](maxlen=_KEPT_SCENARIOS)

    def _turns(self, network: Network) -> dict[int, int]:
        """Return each activity's place in time. An absent one goes anywhere."""
        shop = self._run.shop
        ends = nominal(network.graph(budget=0)).times
        keys = {activity: (self._rng.uniform(0, max(ends.values())), 0) for activity in range(len(shop.activities))}
        for turn, task in enumerate(network.order):
            keys[shop.activity_of[task]] = (ends[task] - shop.times[task].duration, turn)
        return {activity: turn for turn, activity in enumerate(sorted(keys, key=keys.__getitem__))}

    def _with_twins(self, activities: Sequence[int]) -> set[int]:
        """Return the activities, and those that a same order makes move with them."""
        shop = self._run.shop
        found = set(activities)
        twins = [
            {shop.activity_of[ours.tasks[0]], shop.activity_of[theirs.tasks[0]]}
            for one, other in shop.same_order
            for ours, theirs in zip(shop.sequences[one].entries, shop.sequences[other].entries)
        ]
        count = 0
        while count < len(found):
            count = len(found)
            found.update(*(pair for pair in twins if pair & found))
        return found

    def _some_of(self, inside: Sequence[int], size: int) -> list[int]:
        """Return about so many of these activities: any, or whole families."""
        shop = self._run.shop
        if self._rng.random() < 0.5:
            return self._rng.sample(inside, min(size, len(inside)))
        family = {shop.activity_of[task]: root for task, root in families(shop, self._plan).items()}
        luck = {root: self._rng.random() for root in sorted(set(family.values()))}
        return sorted(inside, key=lambda one: (luck.get(family.get(one, -1), self._rng.random()), self._rng.random()))[
            :size
        ]

    def _window(self, kind: str) -> Window:
        shop = self._run.shop
        network = self._run.network(self._plan)
        turns = self._turns(network)
        size = round(self._sizes[kind])
        width = size if kind == "all" else _INSIDE_A_MOVER * size
        first = min(max(0, self._rng.randint(-width // 2, len(turns) - width // 2)), max(0, len(turns) - width))
        inside = list(turns)[first : first + width]
        movers = self._with_twins(inside if kind == "all" else self._some_of(inside, size))
        before = chains.chains_of(network.links, network.order) if shop.capacities else {}
        return Window(self._plan, network.links, before, turns, self._with_twins(inside) | movers, movers)

    def _master(self, window: Window, deadline: Deadline) -> CpMaster:
        run = self._run
        deciding = bounds.deciding_scenario(run)
        master = CpMaster(run, deadline, window=window, by_times=deciding is not None, horizon=run.latest_end)
        if deciding is not None:
            master.add(deciding)
            return master
        if run.has_a_compact_model and useful_budget(run) <= _MOST_LAYERS:
            master.add_budget(useful_budget(run))
        else:
            self._learn(self._plan)
        for scenario in self._scenarios:
            master.add(scenario)
        return master

    def _learn(self, plan: Arrangement) -> None:
        """Keep the scenario in which a plan fares worst, or cannot run."""
        run = self._run
        scenario = run.breaking_scenario(plan) or run.worst_scenarios(plan)[0]
        scenario = run.for_master(plan, run.filled(plan, scenario))
        if scenario not in self._scenarios:
            self._scenarios.append(scenario)

    def step(self, deadline: Deadline) -> None:
        run = self._run
        best, value = run.search.best()
        if value < self._value:
            self._plan, self._value = best, value
        kind = self._rng.choice(list(self._sizes))
        try:
            master = self._master(self._window(kind), deadline)
        except TooLargeError:
            self._sizes[kind] = max(_LEAST_SIZE, self._sizes[kind] / _GROWTH**2)
            return
        master.settings = attrs.evolve(run.settings, workers=1, seed=self._rng.randrange(2**31), verbose=False)
        master.parameters |= {"conflicts": _CONFLICTS, "cp_model_presolve": False, "symmetry_level": 0}
        # A plan of the same value is welcome too, since it leads somewhere else.
        proposal = master.solve(Request(deadline, objective=self._value + 1, bound=run.lower))
        size = self._sizes[kind] * _GROWTH if master.is_finished else self._sizes[kind] / _GROWTH
        self._sizes[kind] = min(len(run.shop.activities), max(_LEAST_SIZE, size))
        if proposal.plan is None:
            return
        found = run.judge(proposal.plan)
        if found is None or found > self._value:
            self._learn(proposal.plan)
            return
        if found < value:
            run.search.offer(proposal.plan)
        self._plan, self._value = proposal.plan, found


def improve(run: ModelRun, deadline: Deadline, workers: int, patience: float) -> None:
    """Search until the deadline, or until so many windows in a row have brought a worker no better plan."""

    def search(number: int) -> None:
        worker = _Worker(run, run.settings.seed + 1000 * number + len(run.search.history))
        idle = 0
        while idle < patience and not deadline.expired:
            before = run.upper
            worker.step(deadline)
            idle = idle + 1 if run.upper == before else 0

    side_by_side([partial(search, number) for number in range(workers)], deadline)
