"""One order of all operations, from the sequences of machines and people."""

import graphlib
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import chain, pairwise

from instances.errors import InputError, listed


def _circle(before: Sequence[Sequence[int]], sequences: Sequence[Sequence[int]]) -> list[int]:
    """Return operations that wait for each other in a circle under these sequences, if there are any."""
    graph = graphlib.TopologicalSorter[int]()
    for sequence in sequences:
        for earlier, later in pairwise(sequence):
            graph.add(later, earlier)
    for operation, others in enumerate(before):
        graph.add(operation, *others)
    try:
        graph.prepare()
    except graphlib.CycleError as error:
        return list(error.args[1])
    return []


def one_order(names: Sequence[str], before: Sequence[Sequence[int]], sequences: Sequence[Sequence[int]]) -> list[int]:
    """Return an order that follows the sequences and each operation's predecessors, or refuse them if they deadlock."""
    # This is Kahn's algorithm. `graphlib` takes several times as long, and serves only to name a circle.
    waits_for = [len(others) for others in before]
    frees = defaultdict[int, list[int]](list)
    for sequence in sequences:
        for earlier, later in pairwise(sequence):
            frees[earlier].append(later)
            waits_for[later] += 1
    for operation, others in enumerate(before):
        for other in others:
            frees[other].append(operation)
    everything = dict.fromkeys(chain(*sequences, range(len(names))))  # each once, those in the sequences first
    order = [operation for operation in everything if not waits_for[operation]]
    for operation in order:  # which grows meanwhile
        for other in frees.get(operation, ()):
            waits_for[other] -= 1
            if not waits_for[other]:
                order.append(other)
    if len(order) < len(names):
        circle = " -> ".join(names[operation] for operation in _circle(before, sequences))
        raise InputError(f"the plan deadlocks: each of {circle} must end before the next starts")
    return order


def one_order_of_runs(
    names: Sequence[str], before: Sequence[Sequence[int]], sequences: Sequence[Sequence[int]], joined: Collection[int]
) -> list[int]:
    """Return `one_order`, with each `joined` operation right behind the one before it in its sequence.

    The first operation of each run stands in for all its members.
    """
    leader = list(range(len(names)))
    for sequence in sequences:
        for earlier, later in pairwise(sequence):
            if later in joined:
                leader[later] = leader[earlier]
    members = defaultdict[int, list[int]](list)
    for operation in dict.fromkeys(chain(*sequences, range(len(names)))):
        members[leader[operation]].append(operation)
    labels = list(names)
    waits_for: list[list[int]] = [[] for _ in names]
    for first, run in members.items():
        waits_for[first] = [leader[other] for operation in run for other in before[operation]]
        if len(run) > 1:
            labels[first] = f"the run of {listed(names[operation] for operation in run)}"
    of_runs = [[operation for operation in sequence if operation not in joined] for sequence in sequences]
    return [operation for first in one_order(labels, waits_for, of_runs) for operation in members.get(first, ())]
