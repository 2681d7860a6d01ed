"""A job shop in PyJobShop (pip install ".[benchmark]"), which solves it without uncertainty, with 2 workers."""

import json
from itertools import permutations

import cpmodels as cm
from cpmodels.jobshop.scaled import ScaledJobShop


def _model(shop, late, objective, horizon):
    from pyjobshop import Model

    model = Model()
    machines = [
        model.add_machine(breaks=[(gap.start, gap.end) for gap in calendar.gaps(horizon)] if calendar else [])
        for calendar in shop.calendars
    ]
    jobs = [
        model.add_job(weight=int(weight), release_date=release, due_date=due if objective == "tardiness" else None)
        for weight, release, due in zip(shop.weight, shop.release, shop.due)
    ]
    tasks = [model.add_task(job=jobs[job], allow_breaks=shop.has_calendars) for job in shop.job_of]
    for operation, task in enumerate(tasks):
        for mode in shop.modes[operation]:
            model.add_mode(task, machines[mode.machine], mode.duration + late * mode.deviation)
        for other in shop.before[operation]:
            model.add_end_before_start(tasks[other], task, shop.wait[other])
    for machine, pairs in enumerate(shop.candidates):
        for (before, _), (after, _) in permutations(pairs, 2) if shop.changeovers.on(machine) else ():
            if time := shop.changeovers.between(machine, before, after):
                model.add_setup_time(machines[machine], tasks[before], tasks[after], time)
    model.set_objective(**{"weight_total_tardiness" if objective == "tardiness" else "weight_makespan": 1})
    return model


def plan(problem, runs, seconds, *, late=False, objective="makespan"):
    """Its plan for the nominal or the all-`late` shop, or `None`. The folder `runs` keeps it."""
    path = runs / f"pyjobshop-{problem.name}-{objective}-{'late' if late else 'nominal'}-{seconds}.json"
    if not path.exists():
        shop = ScaledJobShop.from_problem(problem)
        horizon = 2 * shop.scale * cm.solve(problem, budget="100%", time_limit=0).objective
        tasks = (
            _model(shop, late, objective, int(horizon))
            .solve(time_limit=seconds, num_workers=2, display=False)
            .best.tasks
        )
        sequences = {name: [] for name in shop.machines}
        for task, name in sorted(zip(tasks, shop.names), key=lambda pair: (pair[0].start, pair[0].end)):
            sequences[shop.machines[task.resources[0]]].append(name)
        path.write_text(json.dumps(sequences if tasks else None))
    return json.loads(path.read_text())


def score(problem, runs, seconds, budget, *, late=False, objective="makespan"):
    """That plan's objective by our evaluator; infinite if there is none."""
    found = plan(problem, runs, seconds, late=late, objective=objective)
    return float(cm.evaluate(problem, found, budget=budget, objective=objective).objective if found else "inf")
