"""Redundant rows on the machines' loads, which shorten CP-SAT's proofs where the objective is a maximum."""

from cpmodels.backends import cpsat
from cpmodels.jobshop import bounds, scopes
from cpmodels.jobshop.models.cp import CpModel
from cpmodels.jobshop.objectives import Objective
from cpmodels.shops.scaled import Lengths


def _rows_hold(model: CpModel, objective: Objective) -> bool:
    return scopes.LOAD_ROWS.handles(model.shop.rules | objective.rules)


def add_certain_loads(model: CpModel, objective: Objective, lengths: Lengths) -> None:
    """A machine's load, between the least head and tail of its operations, fits the objective."""
    if not _rows_hold(model, objective):
        return
    around = bounds.Surroundings(model.shop.with_lengths(lengths), objective, 0)
    for pairs in around.candidates.values():
        model.deadline.check()
        for subset in around.subsets(pairs):
            (head,), (tail,) = around.least([operation for operation, _ in subset])
            model.cp.add(head + model.variables.assignment.load(subset, lengths) + tail <= model.objective.value)


def add_firsts_and_lasts(model: CpModel, objective: Objective, lengths: Lengths) -> None:
    """The same, with the head of whichever operation is first and the tail of whichever is last. It needs the LP."""
    if not _rows_hold(model, objective):
        return
    around, cp = bounds.Surroundings(model.shop.with_lengths(lengths), objective, 0), model.cp
    for pairs in around.candidates.values():
        model.deadline.check()
        uses, idle = [model.variables.uses(*pair) for pair in pairs], cp.new_bool_var("")
        row = model.variables.assignment.load(pairs, lengths)
        for times in (around.heads, around.tails):
            ends = [cp.new_bool_var("") for _ in pairs]
            cp.add_exactly_one([idle, *ends])
            for end, used in zip(ends, uses):
                cp.add(end <= used)
            margins = [times[operation][0] for operation, _ in pairs]
            row += cpsat.total([*zip(ends, margins), (idle, min(margins))])
        for used in uses:
            cp.add(idle + used <= 1)
        cp.add(row <= model.objective.value)


def _add_worst_load(model: CpModel, pairs: list[tuple[int, int]], margins: dict[int, int], crowd: int) -> None:
    """With c of these operations on their machine, the g largest deviations are at least g/c of all: a row for each c.

    `margins` gives for each g the time that the machine cannot use; and `crowd` is the most that c can be.
    """
    cp, uses = model.cp, [model.variables.uses(operation, mode) for operation, mode in pairs]
    modes = [model.shop.modes[operation][mode] for operation, mode in pairs]
    for count in range(max(1, min(*margins, crowd)), crowd + 1):
        at_most = cp.new_bool_var("") if count < crowd else cp.new_constant(1)
        cp.add(sum(uses) <= count).only_enforce_if(at_most)
        cp.add(sum(uses) > count).only_enforce_if(~at_most)
        for late, margin in margins.items():
            if count == crowd or count >= late > 0:
                load = cpsat.total(zip(uses, (count * m.duration + min(late, count) * m.deviation for m in modes)))
                cp.add(load + count * margin <= count * model.objective.value).only_enforce_if(at_most)


def add_worst_loads(model: CpModel, budget: int, objective: Objective) -> None:
    """The same for each machine's load with its share of the budget."""
    if not _rows_hold(model, objective):
        return
    shop = model.shop
    around = bounds.Surroundings(shop, objective, min(budget // 2, 3))
    longest = model.most + max(objective.targets.values())
    for pairs in around.candidates.values():
        for subset in around.subsets(pairs):
            model.deadline.check()
            margins = {margin.budget: margin.time for margin in around.margins(subset, budget)}
            crowd = bounds.most_operations([[shop.modes[o][mode]] for o, mode in subset], budget, longest)
            _add_worst_load(model, subset, margins, max(1, crowd))
