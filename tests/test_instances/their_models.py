"""Seeded random models of PyJobShop, and the comparison of their optima with ours."""

import random
import warnings
from itertools import pairwise, permutations
from typing import NamedTuple

import pyjobshop

import cpmodels as cm

OBJECTIVES = {
    "makespan": "weight_makespan",
    "flow_time": "weight_total_flow_time",
    "tardiness": "weight_total_tardiness",
    "late_jobs": "weight_tardy_jobs",
}
TIMINGS = [f"{one}_{how}_{other}" for how in ("before", "at") for one in ("start", "end") for other in ("start", "end")]
OF_SHOPS = ["releases", "delays", "operator", "crew", "setups", "breaks", "loose", "instant"]
OF_MODELS = ["renewable", "consumable", "optional", "timings", "ends", "resources", "dependency", "consecutive"]
OF_MODELS += ["same_sequence", "blocking", "idle"]


class _Draw:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.features = set(
            rng.sample(OF_SHOPS, rng.randint(0, 3)) + rng.sample(OF_MODELS, rng.choice([0, 1, 1, 2, 3]))
        )
        self.model = model = pyjobshop.Model()
        self.machines = [model.add_machine(breaks=self.breaks()) for _ in range(2)]
        self.extras = []
        if "operator" in self.features:
            self.extras += [(model.add_machine(breaks=self.breaks()), [0]) for _ in range(rng.randint(1, 2))]
        if "crew" in self.features:
            self.extras.append((model.add_renewable(rng.randint(1, 2), breaks=self.breaks()), [1]))
        if "renewable" in self.features:
            self.extras.append((model.add_renewable(3), [0, 1, 2, 3]))
        if "consumable" in self.features:
            self.extras.append((model.add_consumable(5), [0, 1, 2, 3]))
        self.tasks = []
        self.modes = []
        for _ in range(rng.randint(2, 3)):
            self.add_job()
        self.add_setups()
        self.add_constraints()

    def sometimes(self, feature, share=0.5):
        return feature in self.features and self.rng.random() < share

    def breaks(self):
        start = self.rng.randint(0, 8)
        return [(start, start + self.rng.randint(1, 4))] if self.sometimes("breaks") else []

    def add_task(self, job, step, blocks):
        rng = self.rng
        task = self.model.add_task(
            job,
            earliest_start=rng.randint(1, 8) if self.sometimes("releases") else 0,
            earliest_end=rng.randint(1, 12) if self.sometimes("ends") else 0,
            allow_idle=blocks or self.sometimes("idle"),
            allow_breaks=self.sometimes("breaks"),
            optional=self.sometimes("optional"),
        )
        machines = rng.choices(self.machines, k=rng.randint(1, 2))
        if "same_sequence" in self.features:
            machines = [self.machines[step]] * len(machines)
        for machine in machines:
            extras = [extra for extra in self.extras if rng.random() < 0.7]
            resources = [machine, *(resource for resource, _ in extras)]
            demands = [0, *(rng.choice(amounts) for _, amounts in extras)]
            if self.sometimes("renewable"):
                del resources[0], demands[0]
            duration = 0 if self.sometimes("instant") else rng.randint(1, 6)
            self.modes.append((task, self.model.add_mode(task, resources, duration, demands)))
        self.tasks.append(task)
        return task

    def add_job(self):
        rng = self.rng
        job = None
        if not self.tasks or not self.sometimes("loose"):
            release = rng.randint(1, 5) if self.sometimes("releases") else 0
            job = self.model.add_job(weight=rng.randint(1, 3), release_date=release, due_date=rng.randint(2, 12))
        blocks = self.sometimes("blocking", 0.8)
        first, second = self.add_task(job, 0, blocks), self.add_task(job, 1, False)
        if blocks:
            self.model.add_end_at_start(first, second)
        elif rng.random() < 0.8:
            self.model.add_end_before_start(first, second, rng.randint(1, 4) if self.sometimes("delays") else 0)

    def add_setups(self):
        for machine in self.machines:
            if self.sometimes("setups", 0.8):
                for first, second in permutations(self.tasks, 2):
                    self.model.add_setup_time(machine, first, second, self.rng.randint(1, 3))

    def add_constraints(self):
        rng, model = self.rng, self.model
        if self.sometimes("delays"):
            model.add_end_before_start(self.tasks[1], self.tasks[2], rng.randint(0, 4))
        if "same_sequence" in self.features:
            lists = [[task for task in self.tasks if self.uses(task, machine)] for machine in self.machines]
            if len(lists[0]) == len(lists[1]) > 0:
                model.add_same_sequence(*self.machines, *(rng.sample(tasks, len(tasks)) for tasks in lists))
        for pair in pairwise(rng.sample(self.tasks, 3)):
            if "timings" in self.features:
                getattr(model, f"add_{rng.choice(TIMINGS)}")(*pair, rng.randint(-4, 4))
            if self.sometimes("resources", 0.7):
                rng.choice([model.add_identical_resources, model.add_different_resources])(*pair)
            if self.sometimes("consecutive", 0.7):
                model.add_consecutive(*pair)
            if "dependency" in self.features:
                first, second = ([mode for owner, mode in self.modes if owner is task] for task in pair)
                model.add_mode_dependency(rng.choice(first), [rng.choice(second)])
            if "optional" in self.features:
                selections = [model.add_select_all_or_none, model.add_select_at_least_one, model.add_select_exactly_one]
                rng.choice(selections)(list(pair), rng.choice([None, None, *self.tasks]))

    def uses(self, task, machine):
        number = int(machine is self.machines[1])
        return any(owner is task and number in mode.resources for owner, mode in self.modes)


def drawn(seed):
    """Return a model, and our name for its objective."""
    draw = _Draw(seed)
    objective = draw.rng.choice(list(OBJECTIVES))
    draw.model.set_objective(**{OBJECTIVES[objective]: 1})
    return draw.model, objective


class Comparison(NamedTuple):
    """What a model was `read_as`, and both optima. Those are `None` if there is no plan, or if it was refused."""

    read_as: str
    theirs: float | None = None
    ours: float | None = None
    warned: bool = False
    they_proved: bool = True


def compared(seed, *, model=False):
    """Solve a random model with both. It is `warned` of if a warning says that its optimum may differ."""
    given, objective = drawn(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            problem = cm.read(given, model=model)
        except cm.InputError as error:
            assert "a model cannot say" in str(error), error
            return Comparison("refused")
    theirs = given.solve(display=False, num_workers=1, time_limit=1)
    ours = cm.solve(problem, objective=objective, method="cp", workers=1, time_limit=20)
    assert ours.status in ("optimal", "infeasible"), seed
    return Comparison(
        type(problem).__name__,
        theirs.objective if theirs.status.value == "Optimal" else None,
        ours.objective,
        any("no task left" in str(warning.message) for warning in caught),
        theirs.status.value in ("Optimal", "Infeasible"),
    )
