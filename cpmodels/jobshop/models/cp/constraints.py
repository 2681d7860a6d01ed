"""What holds in each layer of a CP model. The numbers are those of Juvin's equations."""

from cpmodels.jobshop.models.cp.variables import Layer, Variables
from cpmodels.shops.scaled import Lengths


def follow_predecessors(variables: Variables, layer: Layer) -> None:
    """An operation starts after its predecessors have ended and their waits are over (11)."""
    shop = variables.shop
    for operation, predecessors in enumerate(shop.before):
        for predecessor in predecessors:
            variables.cp.add(layer.starts[operation] >= layer.ends[predecessor] + shop.wait[predecessor])


def take_time(variables: Variables, start_layer: Layer, lengths: Lengths, end_layer: Layer) -> None:
    """From an operation's start to its end, its machine is open for the length of the chosen mode (12).

    The two layers differ only in the compact model, where a late operation ends one layer further on.
    """
    cp = variables.cp
    for operation, mode_lengths in enumerate(lengths):
        start = start_layer.clock_starts[operation]
        end = end_layer.clock_ends[operation]
        shortest = min(mode_lengths)
        cp.add(end >= start + shortest)
        for mode, length in enumerate(mode_lengths):
            if length > shortest:
                cp.add(end >= start + length).only_enforce_if(variables.uses(operation, mode))
        if end_layer.has_clock(operation):  # work of no length ends when it is ready, even in closed time
            cp.add(end_layer.ends[operation] >= start_layer.starts[operation] + shortest)


def keep_machines_apart(variables: Variables, layer: Layer, lengths: Lengths) -> None:
    """A machine runs one operation at a time (13)."""
    cp = variables.cp
    for candidates in variables.shop.candidates:
        variables.deadline.check()
        intervals = []
        for operation, mode in candidates:
            start = layer.clock_starts[operation]
            uses = variables.uses(operation, mode)
            intervals.append(cp.new_optional_fixed_size_interval_var(start, lengths[operation][mode], uses, ""))
        cp.add_no_overlap(intervals)
