"""A job shop in PyJobShop (pip install ".[benchmark]"), which solves it without uncertainty, with 2 workers."""

import json
from itertools import permutations, product

import attrs

import cpmodels as cm
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.plans import staffing
from cpmodels.jobshop.plans.plan import to_plan
from cpmodels.shops.scaled import Sequencing


def _breaks(calendar, horizon):
    return [(gap.start, gap.end) for gap in calendar.gaps(horizon)] if calendar else []


def _pools(model, shop, horizon):
    """By resource, a renewable one for all that have its hours and its roles."""
    choices = {role.choices for by_mode in shop.people.roles for roles in by_mode for role in roles}
    equals = {}
    for resource, calendar in enumerate(shop.people.calendars):
        equals.setdefault((calendar, frozenset(own for own in choices if resource in own)), []).append(resource)
    pools = {}
    for (calendar, _), members in equals.items():
        pools |= dict.fromkeys(members, model.add_renewable(len(members), breaks=_breaks(calendar, horizon)))
    return pools


def _crews(shop, operation, mode, pools):
    """The ways to staff the run. PyJobShop has no setters, so our own rule finds those afterwards."""
    roles = [role for role in shop.people.roles_in(operation, mode) if role.in_run]
    return product(*({id(pools[one]): pools[one] for one in role.choices}.values() for role in roles))


def _model(shop, late, objective, horizon):
    from pyjobshop import Model

    model = Model()
    machines = [model.add_machine(breaks=_breaks(calendar, horizon)) for calendar in shop.calendars]
    pools = _pools(model, shop, horizon)
    our_modes = []  # by its modes
    jobs = [
        model.add_job(weight=int(weight), release_date=release, due_date=due if objective == "tardiness" else None)
        for weight, release, due in zip(shop.weight, shop.release, shop.due)
    ]
    tasks = [model.add_task(job=jobs[job], allow_breaks=shop.has_calendars) for job in shop.job_of]
    for operation, task in enumerate(tasks):
        for index, mode in enumerate(shop.modes[operation]):
            for crew in _crews(shop, operation, index, pools):
                duration = mode.duration + late * mode.deviation
                model.add_mode(task, [machines[mode.machine], *crew], duration, [0, *(1 for _ in crew)])
                members = {one for one, pool in pools.items() if any(pool is chosen for chosen in crew)}
                our_modes.append((index, members))
        for other in shop.before[operation]:
            model.add_end_before_start(tasks[other], task, shop.wait[other])
    for machine, pairs in enumerate(shop.candidates):
        for before, after in permutations(dict(pairs), 2) if shop.changeovers.on(machine) else ():
            if time := shop.changeovers.between(machine, before, after):
                model.add_setup_time(machines[machine], tasks[before], tasks[after], time)
    model.set_objective(**{"weight_total_tardiness" if objective == "tardiness" else "weight_makespan": 1})
    return model, our_modes


def _sequences(shop, tasks, our_modes):
    """Its solution as our lists. Each operation keeps its place in time, and gets people from the pools it chose."""
    order = sorted(range(shop.size), key=lambda operation: (tasks[operation].start, tasks[operation].end))
    modes = [our_modes[task.mode][0] for task in tasks]
    if shop.people.roles:
        roles = [
            [tuple(_narrowed(role, our_modes[task.mode][1]) for role in own) for own in by_mode]
            for task, by_mode in zip(tasks, shop.people.roles)
        ]
        shop = attrs.evolve(shop, people=shop.people._replace(roles=roles))
    return to_plan(shop, staffing.staffed(shop, Sequencing(modes, order), [()] * shop.size)).sequences


def _narrowed(role, members):
    return role._replace(choices=tuple(one for one in role.choices if one in members) or role.choices)


def plan(problem, runs, seconds, *, late=False, objective="makespan"):
    """Its plan for the nominal or the all-`late` shop, or `None`. The folder `runs` keeps it."""
    path = runs / f"pyjobshop-{problem.name}-{objective}-{'late' if late else 'nominal'}-{seconds}.json"
    if not path.exists():
        shop = ScaledJobShop.from_problem(problem)
        horizon = 2 * shop.scale * cm.solve(problem, budget="100%", time_limit=0).objective
        model, our_modes = _model(shop, late, objective, int(horizon))
        tasks = model.solve(time_limit=seconds, num_workers=2, display=False).best.tasks
        path.write_text(json.dumps(_sequences(shop, tasks, our_modes) if tasks else None))
    return json.loads(path.read_text())


def score(problem, runs, seconds, budget, *, late=False, objective="makespan"):
    """That plan's objective by our evaluator; infinite if there is none."""
    found = plan(problem, runs, seconds, late=late, objective=objective)
    return float(cm.evaluate(problem, found, budget=budget, objective=objective).objective if found else "inf")
