"""A plan as the floor gets it: a list for each machine, person and tool, and who is to do what."""

from itertools import product
from typing import NamedTuple


class Lists(NamedTuple):
    """The plan for the operations that are truly open.

    Attributes:
        queues: by machine, person or tool, its operations in order.
        machines: by operation, its machine. An operation that the plan has lost is missing.
        crews: by operation, a name for each of its needs in the book, or `None` where the plan has nobody.
        batches: by operation, those that share its run in an oven, itself included.
    """

    queues: dict
    machines: dict
    crews: dict
    batches: dict


def read_lists(rules, state, result):
    is_open = {name for name in rules.steps if not state.is_done(name)}
    queues = {owner: [name for name in names if name in is_open] for owner, names in result.plan.sequences.items()}
    machines = {name: machine for machine in rules.shop.machines for name in queues.get(machine, ())}
    planned_steps = {step.name: step for step in result.problem.operations}
    crews = {}
    for name in machines:
        listed = {resource.name for resource in rules.shop.resources if name in queues.get(resource.name, ())}
        planned = planned_steps[name]
        crew = result.plan.crews.get(name) or only_crew(planned.needs, listed)
        roles = [(member, need.during) for member, need in zip(crew, planned.needs)]
        crews[name] = tuple(member_for(need, roles) for need in rules.steps[name].needs)
    batches = {name: (name,) for name in machines}
    for oven in rules.ovens:
        for batch in oven_runs(queues.get(oven, ()), result.plan.joined):
            batches |= dict.fromkeys(batch, batch)
    return Lists(queues, machines, crews, batches)


def only_crew(needs, listed):
    """Return a member for each need such that the crew is just those who have the operation in their lists."""
    options = [(*need.one_of, None) if need.during == "setup" else need.one_of for need in needs]
    return next((crew for crew in product(*options) if set(crew) - {None} == listed), ())


def member_for(need, roles):
    """Return who serves a need of the book. A replan's own shop may hold that person throughout instead."""
    for wanted in (need.during, None):
        for member, during in roles:
            if during == wanted and member in need.one_of:
                return member
    return None


def oven_runs(queue, joined):
    runs = []
    for name in queue:
        if runs and name in joined:
            runs[-1] += (name,)
        else:
            runs.append((name,))
    return runs
