"""Lower bounds on a cyclic model's cycle time that need no solver."""

from collections.abc import Sequence
from fractions import Fraction
from heapq import nlargest

from cpmodels.circuits.cycle_times import Fit, UncertainGraph
from cpmodels.circuits.graph import Graph
from cpmodels.modelling.cyclic.arcs import CyclicModel
from cpmodels.modelling.scaled import OneOf, ScaledModel, ScaledSequence
from cpmodels.shops.scaled import ScaledMode, least_mode


def _least_times(shop: ScaledModel, tasks: OneOf) -> ScaledMode:
    return least_mode([shop.times[task] for task in tasks])


def sure_circuits(model: CyclicModel, budget: int) -> tuple[Fit, list[str]]:
    """Return the fit of the arcs that every plan has, and the activities on a circuit that no cycle time suits."""
    shop = model.shop
    count = len(shop.activities)
    times = [_least_times(shop, tasks) for tasks in shop.activities]
    tails = list(range(count))  # as in a plan's graph, each activity has a node for its start and one for its end
    heads = [activity + count for activity in tails]
    lengths = [mode.duration for mode in times]
    heights = [0] * count
    for arc in model.arcs:
        if arc.pair is None and arc.when is None and all(map(shop.is_sure, arc.needs)):
            tail = model.activity(arc.tail)
            tails.append(tail if arc.from_start else tail + count)
            heads.append(model.activity(arc.head))
            lengths.append(arc.lag)
            heights.append(arc.fixed_height)
    deviations = [0] * count + [mode.deviation for mode in times]
    fit = UncertainGraph(Graph(2 * count, tails, heads, heights), lengths, deviations, budget).fit()
    on_circuit = [tails[arc] for arc in fit.broken.arcs] if fit.broken else []
    return fit, [shop.activity_names[node] for node in on_circuit if node < count]


def least_changeovers(sequence: ScaledSequence, entries: Sequence[int]) -> int:
    """Return a time that changeovers take in each cycle, if these entries are present. Each is followed by another."""
    if len(entries) < 2 or not sequence.changeovers:
        return 0
    total = 0
    for entry in entries:
        total += min(sequence.changeovers.get((entry, other), 0) for other in entries if other != entry)
    return total


def greatest_load(shop: ScaledModel, budget: int) -> Fraction:
    """Return the most that some sequence must do in each cycle, with its largest deviations."""
    greatest = 0
    for sequence in shop.sequences:
        sure = [number for number, entry in enumerate(sequence.entries) if shop.is_sure(entry.tasks)]
        times = [_least_times(shop, sequence.entries[entry].tasks) for entry in sure]
        delays = nlargest(budget, (mode.deviation for mode in times))
        load = sum(mode.duration for mode in times) + sum(delays) + least_changeovers(sequence, sure)
        greatest = max(greatest, load)
    return Fraction(greatest)
