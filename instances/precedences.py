"""What each operation waits for and where it may run, and whether any plan can keep all that.

Operations are numbered job by job.
"""

import graphlib
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

from instances import limits
from instances.errors import InputError, listed, suggestion
from instances.jobs import Job, Mode, Operation
from instances.machines import Machine, calendar_of
from instances.values import spell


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
                raise InputError(f"{where}, but it may only use {listed(m.machine for m in by_name[name].modes)}")
            pins[name] = machine.name
    return pins


def usable_modes(operations: Sequence[Operation], machines: Sequence[Machine]) -> list[tuple[Mode, ...]]:
    """Each operation's modes, less those that a pin rules out and those in which, unbroken, it fits no shift."""
    pins = _pins(operations, machines)
    longest_stretches = {machine.name: calendar_of(machine).longest_stretch for machine in machines}
    room = {name: longest for name, longest in longest_stretches.items() if longest is not None}
    usable = []
    for operation in operations:
        modes = operation.modes
        if operation.name in pins:
            modes = tuple(mode for mode in modes if mode.machine == pins[operation.name])
        if operation.unbroken:
            too_long = [m for m in modes if m.machine in room and m.duration + m.deviation > room[m.machine]]
            if len(too_long) == len(modes):
                causes = (
                    f"on {m.machine} it takes up to {spell(m.duration + m.deviation)}, "
                    f"and the longest shift is {spell(room[m.machine or ''])}"
                    for m in modes[:3]
                )
                raise InputError(f"operation {operation.name} is unbroken, but fits no shift: {'; '.join(causes)}")
            modes = tuple(mode for mode in modes if mode not in too_long)
        usable.append(modes)
    return usable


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


def check_some_plan_exists(jobs: Sequence[Job], machines: Sequence[Machine]) -> None:
    operations = [operation for job in jobs for operation in job.operations]
    modes = usable_modes(operations, machines)
    if any(operation.after for operation in operations) or any(machine.first for machine in machines):
        before = predecessors(jobs)
        _check_no_circle(operations, before)
        if any(machine.first for machine in machines):
            _check_pins_can_run(operations, machines, before, modes)
