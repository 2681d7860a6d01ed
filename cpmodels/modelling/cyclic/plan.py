"""A cyclic model's plan: from names to numbers and back, and from a schedule."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction

import attrs

from cpmodels.modelling import plan as plans
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.cyclic.arcs import CyclicModel, EntryPair
from cpmodels.modelling.plan import ModelPlan
from cpmodels.modelling.scaled import PRESENT, ScaledSequence
from instances.errors import InputError, place

_Shifts = Mapping[tuple[int, int], int]  # by two entries of one sequence


def _present_pairs(model: CyclicModel, plan: Arrangement) -> dict[EntryPair, tuple[int, int]]:
    """Return the pairs whose entries are both present, each with its two tasks."""
    found = {}
    for pair in model.pairs:
        first, second = map(plan.chosen, model.tasks_of(pair))
        if first is not None and second is not None:
            found[pair] = (first, second)
    return found


def _in_one_cycle(entries: Sequence[int], shifts: _Shifts) -> tuple[int, ...]:
    """Return the entries in the order in which they follow the first."""
    offsets = {entry: shifts.get((entries[0], entry), 0) for entry in entries}
    ranks = Counter[int]()
    for (earlier, later), shift in shifts.items():
        ranks[later] += offsets[later] - offsets[earlier] >= shift
    return tuple(sorted(entries, key=ranks.__getitem__))


def to_plan(model: CyclicModel, plan: Arrangement) -> ModelPlan:
    """Return the plan with names. It has each sequence in the order of one cycle, and the shifts that are not 0."""
    shop = model.shop
    present = _present_pairs(model, plan)
    by_sequence: list[dict[tuple[int, int], int]] = [{} for _ in shop.sequences]
    for pair, shift in zip(model.pairs, plan.shifts):
        if pair in present:
            by_sequence[pair.sequence][pair.first, pair.second] = shift
            by_sequence[pair.sequence][pair.second, pair.first] = 1 - shift
    orders = []
    named = {}
    for sequence, shifts in zip(shop.sequences, by_sequence):
        entries = [number for number, entry in enumerate(sequence.entries) if plan.chosen(entry.tasks) is not None]
        order = _in_one_cycle(entries, shifts)
        orders.append(order)
        own = {
            (sequence.entries[earlier].name, sequence.entries[later].name): shifts[earlier, later]
            for turn, earlier in enumerate(order)
            for later in order[turn + 1 :]
            if shifts[earlier, later]
        }
        if own:
            named[sequence.name] = own
    return attrs.evolve(plans.to_plan(shop, attrs.evolve(plan, sequences=tuple(orders))), shifts=named)


def _stated_shifts(
    model: CyclicModel, plan: Arrangement, sequence: ScaledSequence, given: Mapping[tuple[str, str], int]
) -> _Shifts:
    """Return the shifts that the user has given for a sequence, in both directions."""
    entry_of = {task: number for number, entry in enumerate(sequence.entries) for task in entry.tasks}

    def number_of(name: str) -> int:
        task = plan.chosen(model.shop.numbers_of(name))
        if task not in entry_of:
            raise InputError(f"{name} is no present entry of it")
        return entry_of[task]

    shifts: dict[tuple[int, int], int] = {}
    for names, shift in given.items():
        earlier, later = map(number_of, names)
        if earlier == later or shifts.get((earlier, later), shift) != shift:
            raise InputError(f"the shifts between {names[0]} and {names[1]}, one each way, must add up to 1")
        shifts[earlier, later] = shift
        shifts[later, earlier] = 1 - shift
    return shifts


def from_plan(model: CyclicModel, given: object) -> Arrangement:
    """Return a user's plan in numbers. Whether any cycle time suits it is for the judge to say."""
    shop = model.shop
    named = plans.as_plan(given)
    plans.check_known(named.shifts, [sequence.name for sequence in shop.sequences], "sequence")
    plan = plans.from_plan(shop, attrs.evolve(named, shifts={}))
    stated = []
    for sequence in shop.sequences:
        with place(f"the plan's shifts for {sequence.name}"):
            stated.append(_stated_shifts(model, plan, sequence, named.shifts.get(sequence.name, {})))
    turns = [{entry: turn for turn, entry in enumerate(order)} for order in plan.sequences]
    shifts = []
    for sequence_number, first, second in model.pairs:
        turn = turns[sequence_number]
        by_order = int(turn.get(first, 0) > turn.get(second, 0))
        shifts.append(stated[sequence_number].get((first, second), by_order))
    return attrs.evolve(plan, sequences=(), shifts=tuple(shifts))


def plan_of_schedule(
    model: CyclicModel, choices: Arrangement, starts: Mapping[int, Fraction], cycle_time: Fraction
) -> Arrangement:
    """Return the plan with these `choices` whose shifts are those of a schedule. No two entries may start together."""
    assert all(task in starts for task, mode in enumerate(choices.modes) if mode == PRESENT)
    present = _present_pairs(model, choices)
    shifts = []
    for pair in model.pairs:
        shift = 0
        if pair in present:
            first, second = present[pair]
            shift = math.ceil((starts[first] - starts[second]) / cycle_time)
        shifts.append(shift)
    return attrs.evolve(choices, shifts=tuple(shifts))
