"""A plan as the floor gets it: a list for each machine, person and tool, and who is to do what."""

from itertools import product
from typing import NamedTuple

from tests.floor.rules import each


class Lists(NamedTuple):
    """The plan for the operations that are truly open.

    Attributes:
        queues: by machine, person or tool, its operations in order.
        machines: by operation, its machine. An operation that the plan has lost is missing.
        crews: by operation, a name for each of its needs in the book, or `None` where the plan has nobody.
        batches: by operation, those that share its run in an oven, itself included.
        seats: by operation, number of a need and shared person, the seats. Each has a queue, as in "Ann@3".
    """

    queues: dict
    machines: dict
    crews: dict
    batches: dict
    seats: dict

    def owners(self, rules, name, need, member):
        """Return what a need holds of its member: each person, or else the seats of one who is shared."""
        found = []
        for person in each(member):
            seats = self.seats.get((name, need, person), range(1, 13))
            found += [f"{person}@{seat}" for seat in seats] if person in rules.shared else [person]
        return found


def read_seats(rules, plan):
    seats = {}
    for name, entries in plan.seats.items():
        for entry in entries:
            person, text = entry.split(" @")
            blocks = [list(map(int, block.split("-"))) for block in text.removeprefix("setup ").split("+")]
            for index, need in enumerate(rules.steps[name].needs):
                if (need.during == "setup") == text.startswith("setup") and need.share < 1:
                    seats[name, index, person] = [seat for first, last in blocks for seat in range(first, last + 1)]
    return seats


def read_lists(rules, state, result):
    is_open = {name for name in rules.steps if not state.is_done(name)}
    queues = {owner: [name for name in names if name in is_open] for owner, names in result.plan.sequences.items()}
    machines = {name: machine for machine in rules.shop.machines for name in queues.get(machine, ())}
    planned_steps = {step.name: step for step in result.problem.operations}
    crews = {}
    for name in machines:
        listed = {resource.name for resource in rules.shop.resources if name in queues.get(resource.name, ())}
        planned = planned_steps[name]
        crew = result.plan.crews.get(name) or only_crew(planned.needs, listed, state.has_started(name))
        roles = [(member, need.during) for member, need in zip(crew, planned.needs)]
        crews[name] = tuple(member_for(need, roles) for need in rules.steps[name].needs)
    batches = {name: (name,) for name in machines}
    for oven in rules.ovens:
        for batch in oven_runs(queues.get(oven, ()), result.plan.joined):
            batches |= dict.fromkeys(batch, batch)
    lists = Lists(queues, machines, crews, batches, read_seats(rules, result.plan))
    for person in rules.shared:
        for name in queues.pop(person, ()):
            owners = {one for need, member in enumerate(crews[name]) for one in lists.owners(rules, name, need, member)}
            for seat in sorted(owner for owner in owners if owner.startswith(f"{person}@")):
                queues.setdefault(seat, []).append(name)
    return lists


def only_crew(needs, listed, is_under_way):
    """Return a member for each need such that the crew is just those who have the operation in their lists."""
    options = [[*need.one_of, *[" + ".join(sorted(need.one_of))] * need.handover] for need in needs]
    if is_under_way:  # a replan has left each need just its own relay
        options = [own[::-1] for own in options]
    options = [[*own, None] if need.during == "setup" else own for need, own in zip(needs, options)]
    return next((crew for crew in product(*options) if {one for member in crew for one in each(member)} == listed), ())


def member_for(need, roles):
    """Return who serves a need of the book. A replan's own shop may hold that person throughout instead."""
    for wanted in (need.during, None):
        for member, during in roles:
            if during == wanted and member and set(each(member)) <= set(need.one_of):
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
