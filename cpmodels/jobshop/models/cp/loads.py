"""Redundant rows on the machines' loads, which shorten CP-SAT's proofs where the objective is a maximum.

Each row says that a head, then a machine's load, and then a tail together fit the objective.
"""

from cpmodels.backends import cpsat
from cpmodels.jobshop import scopes
from cpmodels.jobshop.bounds import paths_and_loads
from cpmodels.jobshop.bounds.paths_and_loads import Candidates, HeadsAndTails
from cpmodels.jobshop.models.cp.cp_master import CpModel
from cpmodels.shops.scaled import Lengths
from cpmodels.timing.objectives import Objective

_MOST_LATE_IN_A_MARGIN = 3  # in a head, and again in a tail; each further one may bring rows of its own


def _rows_hold(model: CpModel, objective: Objective) -> bool:
    return scopes.LOAD_ROWS.handles(model.shop.rules | objective.rules)


def add_certain_loads(model: CpModel, objective: Objective, lengths: Lengths) -> None:
    """Add rows for the loads under these lengths, each with the least head and the least tail of its operations."""
    if not _rows_hold(model, objective):
        return
    heads_and_tails = HeadsAndTails(model.shop.with_lengths(lengths), objective, 0)
    for candidates in heads_and_tails.candidates.values():
        model.deadline.check()
        for subset in heads_and_tails.subsets(candidates):
            least = heads_and_tails.least([operation for operation, _ in subset])
            load = model.variables.assignment.load(subset, lengths)
            model.cp.add(least.head[0] + load + least.tail[0] <= model.objective.value)


def _margin_of_one(
    cp: cpsat.Model, uses: list[cpsat.Variable], idle: cpsat.Variable, margins: list[int]
) -> cpsat.Expression:
    """Return the margin of one candidate that `uses` the machine, at the model's choice, or the least if `idle`."""
    picks = [cp.new_bool_var("") for _ in uses]
    cp.add_exactly_one([idle, *picks])
    for pick, used in zip(picks, uses):
        cp.add(pick <= used)
    return cpsat.total([*zip(picks, margins), (idle, min(margins))])


def add_firsts_and_lasts(model: CpModel, objective: Objective, lengths: Lengths) -> None:
    """Add a row for each machine, with the head of its first operation and the tail of its last. It needs the LP."""
    if not _rows_hold(model, objective):
        return
    cp = model.cp
    heads_and_tails = HeadsAndTails(model.shop.with_lengths(lengths), objective, 0)
    for candidates in heads_and_tails.candidates.values():
        model.deadline.check()
        uses = [model.variables.uses(operation, mode) for operation, mode in candidates]
        heads = [heads_and_tails.heads[operation][0] for operation, _ in candidates]
        tails = [heads_and_tails.tails[operation][0] for operation, _ in candidates]
        idle = cp.new_bool_var("")
        load = model.variables.assignment.load(candidates, lengths)
        head = _margin_of_one(cp, uses, idle, heads)
        tail = _margin_of_one(cp, uses, idle, tails)
        for used in uses:
            cp.add(idle + used <= 1)
        cp.add(load + head + tail <= model.objective.value)


def _add_worst_load(model: CpModel, candidates: Candidates, margins: dict[int, int], most_operations: int) -> None:
    """Add the rows for some candidates of one machine.

    If at most `count` of them run there, their `late` largest deviations are at least the share late / count of all
    their deviations. That is linear for a given count, so each count gets rows of its own.

    Args:
        margins: by the number of candidates that may be late, the time that the machine cannot use.
        most_operations: how many of the candidates can run on the machine together.
    """
    cp = model.cp
    uses = [model.variables.uses(operation, mode) for operation, mode in candidates]
    modes = [model.shop.modes[operation][mode] for operation, mode in candidates]
    first_count = max(1, min(*margins, most_operations))
    for count in range(first_count, most_operations + 1):
        is_last = count == most_operations
        if is_last:
            within_count = cp.new_constant(1)
        else:
            within_count = cp.new_bool_var("")
        cp.add(sum(uses) <= count).only_enforce_if(within_count)
        cp.add(sum(uses) > count).only_enforce_if(~within_count)
        for late, margin in margins.items():
            if not is_last and (late == 0 or late > count):  # the row of a greater count says the same
                continue
            # The row is multiplied by `count`, which keeps its numbers whole.
            shares = [count * mode.duration + min(late, count) * mode.deviation for mode in modes]
            load = cpsat.total(zip(uses, shares))
            cp.add(load + count * margin <= count * model.objective.value).only_enforce_if(within_count)


def add_worst_loads(model: CpModel, budget: int, objective: Objective) -> None:
    """Add rows for the loads in their worst case, in which the head, the load and the tail share the budget."""
    if not _rows_hold(model, objective):
        return
    shop = model.shop
    heads_and_tails = HeadsAndTails(shop, objective, min(budget // 2, _MOST_LATE_IN_A_MARGIN))
    longest = model.most + max(objective.targets.values())
    for candidates in heads_and_tails.candidates.values():
        for subset in heads_and_tails.subsets(candidates):
            model.deadline.check()
            margins = {margin.budget: margin.time for margin in heads_and_tails.margins(subset, budget)}
            modes_here = [[shop.modes[operation][mode]] for operation, mode in subset]
            most_operations = paths_and_loads.most_operations(modes_here, budget, longest)
            _add_worst_load(model, subset, margins, max(1, most_operations))
