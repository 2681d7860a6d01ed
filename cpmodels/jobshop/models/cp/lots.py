"""Lots that move on in parts, in CP-SAT."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

from cpmodels.backends import cpsat
from cpmodels.jobshop.models.cp.variables import Layer, Variables, Work
from cpmodels.shops.scaled import Lengths

# Returns a new piece of an operation's run that takes some open time.
NewWork: TypeAlias = Callable[[int, cpsat.Expression], Work]


def arrivals(variables: Variables, layer: Layer, operation: int, part: int) -> Iterator[cpsat.Expression]:
    """Yield the times that one part of the operation's lot waits for. Part -1 is the last, and so the whole lot."""
    shop = variables.shop
    yield shop.release_of(operation, part)
    for other in shop.before[operation]:
        if shop.passes_parts(other, operation):
            yield layer.part_ends[other][part] + shop.wait[other]
        else:
            yield layer.ends[other] + shop.wait[other]


def wait_for_lot(variables: Variables, layer: Layer, operation: int, start: cpsat.Variable, mode: int) -> None:
    """In this mode, work starts once the first part is there, or the whole lot if the mode takes it whole."""
    part = 0 if variables.shop.parts_in(operation, mode) > 1 else -1
    for time in arrivals(variables, layer, operation, part):
        variables.cp.add(start >= time).only_enforce_if(variables.uses(operation, mode))


def follow_predecessors(variables: Variables, layer: Layer) -> None:
    """A run starts once its first part is there. A mode that takes the lot whole gives it whole too."""
    shop = variables.shop
    for operation, modes in enumerate(shop.modes):
        for time in arrivals(variables, layer, operation, 0 if shop.parts.count_of(operation) > 1 else -1):
            variables.cp.add(layer.starts[operation] >= time)
        for mode in range(len(modes)):
            if shop.parts_in(operation, mode) < shop.parts.count_of(operation):
                wait_for_lot(variables, layer, operation, layer.starts[operation], mode)
                for end in layer.part_ends[operation][:-1]:
                    variables.cp.add(end >= layer.ends[operation]).only_enforce_if(variables.uses(operation, mode))


def take_time(variables: Variables, start_layer: Layer, runs: Lengths, end_layer: Layer, new_work: NewWork) -> None:
    """The parts of a run are done in turn, each once it is there.

    The two layers differ only in the compact model. A late run gets parts of its own there, as they are all late.
    """
    shop = variables.shop
    for operation, ends in end_layer.part_ends.items():
        variables.deadline.check()
        split = [mode for mode in range(len(runs[operation])) if shop.parts_in(operation, mode) > 1]
        length = cpsat.total((variables.uses(operation, mode), runs[operation][mode] // len(ends)) for mode in split)
        free = start_layer.starts[operation]
        for part, end in enumerate(ends):
            work = new_work(operation, length)
            for time in (free, *arrivals(variables, start_layer, operation, part)):
                variables.cp.add(work.start >= time)
            variables.cp.add(end >= work.end)
            free = work.end
