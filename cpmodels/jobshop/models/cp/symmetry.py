"""Equal machines and equal people. Plans that only swap two of them are as good, so a model needs just one."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

import attrs

from cpmodels.backends import cpsat
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.shops.scaled import Sequencing


def equal_machines(shop: ScaledJobShop) -> list[list[int]]:
    """Return the groups of machines that no rule of the shop tells apart."""
    changeovers = shop.changeovers
    groups = defaultdict(list)
    for machine, candidates in enumerate(shop.candidates):
        if not candidates or shop.first[machine] or shop.last[machine]:
            continue
        work = []
        for operation, mode in candidates:
            _, duration, deviation = shop.modes[operation][mode]
            roles = shop.people.roles_in(operation, mode)
            work.append((operation, duration, deviation, shop.setup(operation, mode), roles))
        kind = (shop.calendars[machine], machine in shop.unlimited, shop.ovens.capacity.get(machine))
        own_changeovers = (changeovers.initial[machine], frozenset(changeovers.own[machine].items()))
        groups[kind, own_changeovers, tuple(work)].append(machine)
    return [group for group in groups.values() if len(group) > 1]


def use_in_turn(cp: cpsat.Model, uses: Sequence[Sequence[cpsat.Variable]]) -> None:
    """Let each of some equals be used only once the one before it has been.

    Args:
        uses: for each of them, a literal for each chance to use it. Each chance goes to at most one of them.
    """
    for firsts, seconds in pairwise(uses):
        was_used: list[cpsat.Variable] = []  # nothing at first, and then one literal for all chances so far
        for first, second in zip(firsts, seconds):
            cp.add_bool_or([~second, *was_used])
            by_now = cp.new_bool_var("")
            cp.add_bool_or([~by_now, first, *was_used])
            was_used = [by_now]


def renamed(groups: Iterable[Sequence[int]], used: Iterable[int]) -> dict[int, int]:
    """Return for the members of these groups the equal that takes their place, if all are to be `used` in turn."""
    first_uses = dict.fromkeys(used)
    new_names: dict[int, int] = {}
    for group in groups:
        new_names |= dict(zip((member for member in first_uses if member in group), group))
    return new_names


def with_machines_in_turn(shop: ScaledJobShop, groups: Sequence[Sequence[int]], plan: Sequencing) -> Sequencing:
    """Return the plan with its equal machines swapped such that they are first used in the order of their numbers."""
    if not groups:
        return plan
    machines = [mode.machine for mode in shop.chosen(plan.modes)]
    modes = list(plan.modes)
    for old, new in renamed(groups, machines).items():
        # Equal machines list their candidates alike.
        for (operation, old_mode), (_, new_mode) in zip(shop.candidates[old], shop.candidates[new]):
            if plan.modes[operation] == old_mode:
                modes[operation] = new_mode
    return attrs.evolve(plan, modes=modes)
