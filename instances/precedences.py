"""What each operation waits for and where it may run, and whether any plan can keep all that.

Operations are numbered job by job.
"""

import graphlib
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from instances import limits, ovens
from instances.crews import Staff, needs_in, share_of
from instances.errors import InputError, listed, suggestion
from instances.jobs import Job, Mode, Operation
from instances.machines import Changeover, Machine
from instances.relays import Parties
from instances.resources import SETUP, Resource
from instances.under_way import in_turn


def predecessors(jobs: Sequence[Job]) -> list[tuple[int, ...]]:
    """For each operation, those that must end before it starts."""
    operations = [operation for job in jobs for operation in job.operations]
    stops = accumulate(len(job.operations) for job in jobs)
    spans = [range(stop - len(job.operations), stop) for job, stop in zip(jobs, stops)]
    named: dict[str, Sequence[int]] = {}
    if any(operation.after for operation in operations):
        named = {job.name: span[-1:] if job.chain else span for job, span in zip(jobs, spans)}
        # Where a name is both, the operation replaces the job.
        named |= {operation.name: [number] for number, operation in enumerate(operations)}
    before, count = [], 0
    for job, span in zip(jobs, spans):
        for number, operation in zip(span, job.operations):
            others = [number - 1] if job.chain and number > span.start else []
            if not operation.after:
                before.append(tuple(others))
                continue
            for name in operation.after:
                if name not in named:
                    raise InputError(
                        f"operation {operation.name} comes after {name!r}, "
                        f"but there is no such operation or job{suggestion(name, named)}"
                    )
                others += named[name]
            count += len(others)
            limits.at_most(count, limits.MODES, "predecessors")
            before.append(tuple(dict.fromkeys(others)))
    return before


def _machines_of(operation: Operation) -> list[str | None]:
    return list(dict.fromkeys(mode.machine for mode in operation.modes))


def _pins(operations: Sequence[Operation], machines: Sequence[Machine]) -> dict[str, str]:
    """The machine of each operation that runs first on one."""
    pins: dict[str, str] = {}
    if not any(machine.first for machine in machines):
        return pins
    by_name = {operation.name: operation for operation in operations}
    for machine in machines:
        for name in machine.first:
            where = f"machine {machine.name} runs {name!r} first"
            if name not in by_name:
                raise InputError(f"{where}, but there is no such operation{suggestion(name, by_name)}")
            if name in pins:
                raise InputError(f"{where}, but it is already among the first of {pins[name]}")
            if all(mode.machine != machine.name for mode in by_name[name].modes):
                raise InputError(f"{where}, but it may only use {listed(_machines_of(by_name[name]))}")
            pins[name] = machine.name
    return pins


class Equipment(NamedTuple):
    """All that a job shop has beside its jobs."""

    machines: Sequence[Machine]
    resources: Sequence[Resource]
    changeovers: Sequence[Changeover]


def _staffed_modes(operation: Operation, modes: Sequence[Mode], staff: Staff) -> tuple[Mode, ...]:
    """Return those of the modes for which the operation has a crew and room, or refuse it if there are none."""
    staff.check_names(operation)
    obstacles = [staff.obstacle(operation, mode, with_setters=mode.setup > 0) for mode in modes]
    if all(obstacles):
        causes = "; ".join(filter(None, obstacles[:3]))
        if operation.needs or any(mode.with_ for mode in modes):
            raise InputError(f"operation {operation.name} can never be staffed: {causes}")
        raise InputError(f"operation {operation.name} is unbroken, but fits no shift: {causes}")
    return tuple(mode for mode, obstacle in zip(modes, obstacles) if not obstacle)


def usable_modes(operations: Sequence[Operation], equipment: Equipment) -> list[tuple[Mode, ...]]:
    """Return each operation's modes, less those that a pin rules out and those that have no crew or no room."""
    pins = _pins(operations, equipment.machines)
    staff = Staff(equipment.machines, equipment.resources)
    capacities = ovens.capacities_of(equipment.machines)
    usable = []
    for operation in operations:
        modes = operation.modes
        if operation.name in pins:
            modes = tuple(mode for mode in modes if mode.machine == pins[operation.name])
        if capacities:
            modes = ovens.modes_with_room(operation, modes, capacities)
        if operation.unbroken or operation.needs or any(mode.with_ for mode in operation.modes):
            modes = _staffed_modes(operation, modes, staff)
        usable.append(modes)
    return usable


def _check_changeovers_have_setters(jobs: Sequence[Job], modes: Sequence[Sequence[Mode]], equipment: Equipment) -> None:
    """Refuse a mode that has no setter for a changeover. It could be used after some operations, but not others."""
    staff = Staff(equipment.machines, equipment.resources)
    targets = {(row.machine, row.target) for row in equipment.changeovers if row.time}
    unlimited = {machine.name for machine in equipment.machines if machine.unlimited}
    steps = [(job, operation) for job in jobs for operation in job.operations]
    for (job, operation), choices in zip(steps, modes):
        if all(need.during != SETUP for need in operation.needs):
            continue
        family = operation.family or job.family or job.name
        for mode in choices:
            if mode.machine in unlimited or targets.isdisjoint([(None, family), (mode.machine, family)]):
                continue
            obstacle = staff.obstacle(operation, mode, with_setters=True)
            if obstacle:
                raise InputError(f"nobody can do the changeover for operation {operation.name}: {obstacle}")


def _check_no_circle(operations: Sequence[Operation], before: Sequence[Sequence[int]]) -> None:
    if all(other < number for number, others in enumerate(before) for other in others):
        return
    try:
        graphlib.TopologicalSorter(dict(enumerate(before))).prepare()
    except graphlib.CycleError as error:
        circle = " -> ".join(operations[number].name for number in error.args[1])
        raise InputError(f"the predecessors form a circle: each of {circle} must end before the next starts") from None


def _check_pins_can_run(
    operations: Sequence[Operation],
    machines: Sequence[Machine],
    before: Sequence[Sequence[int]],
    modes: Sequence[Sequence[Mode]],
) -> None:
    """Run whatever can run, until nothing is left. No choice on the way can hinder a later one."""
    numbers = {operation.name: number for number, operation in enumerate(operations)}
    pinned = {machine.name: [numbers[name] for name in machine.first] for machine in machines if machine.first}
    # An operation is held by each of its predecessors, and once more until some machine is ready for it.
    holds = [len(others) for others in before]
    frees, turn = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
    for number, others in enumerate(before):
        for other in others:
            frees[other].append(number)
    without_machine = set()
    for number, choices in enumerate(modes):
        if all(mode.machine in pinned for mode in choices):
            for queue in (pinned[mode.machine or ""] for mode in choices):
                if ahead := queue[: queue.index(number)] if number in queue else queue:
                    turn[ahead[-1]].append(number)
                    without_machine.add(number)
    for number in without_machine:
        holds[number] += 1
    free = [number for number, count in enumerate(holds) if count == 0]
    for number in free:
        admitted = without_machine.intersection(turn[number])
        without_machine -= admitted
        for other in (*frees[number], *admitted):
            holds[other] -= 1
            if holds[other] == 0:
                free.append(other)
    for machine, queue in pinned.items():
        if stuck := [number for number in queue if holds[number]]:
            waited_for = listed(operations[other].name for other in before[stuck[0]] if holds[other])
            raise InputError(
                f"machine {machine} runs {operations[stuck[0]].name} first, but that waits for {waited_for}, "
                "which no machine can run before the operations that come first on it"
            )


def _under_way(operations: Sequence[Operation], before: Sequence[Sequence[int]]) -> dict[str, Operation]:
    """Return the operations that could be under way: they wait for none but lots in parts that have started."""
    found = {}
    for operation, others in zip(operations, before):
        has_started = operation.started is not None
        if not others or (has_started and all(operations[other].started is not None for other in others)):
            found[operation.name] = operation
    return found


def _check_loads(operations: Sequence[Operation], machines: Sequence[Machine], before: Sequence[Sequence[int]]) -> None:
    """Refuse what is in an oven now, and what has started, unless it can surely go before all else."""
    waiting = {operation.name for operation, others in zip(operations, before) if others}
    for machine in machines:
        for name in waiting.intersection(machine.first[: machine.loaded]):
            raise InputError(f"oven {machine.name} is loaded with {name}, but that waits for another operation")
        if machine.loaded:
            ovens.check_load(machine, [step for step in operations if step.name in machine.first[: machine.loaded]])
    leading = {machine.first[0] for machine in machines if machine.first and not machine.capacity}
    under_way = _under_way(operations, before)
    for operation in operations:
        if operation.started is not None and (operation.name not in leading or operation.name not in under_way):
            raise InputError(
                f"operation {operation.name} has started, so it must be first on its machine, which is no oven, "
                "and wait for nothing that has not started"
            )


def _check_work_under_way(jobs: Sequence[Job], equipment: Equipment) -> None:
    """Refuse a resource's first operation unless it can surely go before all that is not under way."""
    served_first = [(resource.name, name) for resource in equipment.resources for name in resource.first]
    if not served_first:
        return
    operations = [operation for job in jobs for operation in job.operations]
    by_name = {operation.name: operation for operation in operations}
    leading = {machine.first[0] for machine in equipment.machines if machine.first and not machine.capacity}
    unlimited = {machine.name for machine in equipment.machines if machine.unlimited}
    parties = Parties(equipment.resources)
    for resource, name in served_first:
        where = f"resource {resource} serves {name!r} first"
        if name not in by_name:
            raise InputError(f"{where}, but there is no such operation")
        mode = by_name[name].modes[0]
        needs = needs_in(by_name[name], mode)
        held = [one for need in needs if need.during != SETUP or mode.setup for one in need.one_of]
        has_a_choice = any(
            len(need.one_of) > 1 and not (need.handover and parties.is_party(need.one_of)) for need in needs
        )
        if has_a_choice or resource not in held:
            raise InputError(f"{where}, so that must need it, and have one resource or one relay for each need")
    for person in equipment.resources:
        if sum(share_of(by_name[name], person.name) for name in person.first) > 1:
            raise InputError(
                f"only one operation can be under way with {person.name}, unless their shares fit into one; "
                f"not {listed(person.first)}"
            )
    for name in work_under_way(jobs, equipment.resources):
        mode, *others = by_name[name].modes
        if others or (name not in leading and mode.machine not in unlimited):
            raise InputError(
                f"{name} is under way, or such work waits for it, so it must have one mode, and be first on its machine"
            )


def work_under_way(jobs: Sequence[Job], resources: Sequence[Resource]) -> list[str]:
    """Return the operations that hold a resource now or have started, and all that they wait for, in a good order."""
    operations = [operation for job in jobs for operation in job.operations]
    first_of = {resource.name: resource.first for resource in resources}
    leading = [name for names in first_of.values() for name in names]
    leading += [operation.name for operation in operations if operation.started is not None]
    if not leading:
        return []
    waits_for = {}
    for operation, others in zip(operations, predecessors(jobs)):
        people = [person for need in needs_in(operation, operation.modes[0]) for person in need.one_of]
        holders = [name for person in people if operation.name not in first_of[person] for name in first_of[person]]
        waits_for[operation.name] = [*(operations[other].name for other in others), *holders]
    return in_turn(waits_for, leading)


def check_some_plan_exists(jobs: Sequence[Job], equipment: Equipment) -> None:
    machines = equipment.machines
    operations = [operation for job in jobs for operation in job.operations]
    modes = usable_modes(operations, equipment)
    if equipment.resources:
        _check_changeovers_have_setters(jobs, modes, equipment)
        _check_work_under_way(jobs, equipment)
    if any(machine.loaded for machine in machines) or any(step.started is not None for step in operations):
        _check_loads(operations, machines, predecessors(jobs))
    if any(operation.after for operation in operations) or any(machine.first for machine in machines):
        before = predecessors(jobs)
        _check_no_circle(operations, before)
        if any(machine.first for machine in machines):
            _check_pins_can_run(operations, machines, before, modes)
