"""A plan in which a planner has moved rows. The machines' lists lead, and the people's follow."""

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.plans import adapting
from cpmodels.jobshop.plans.plan import as_plan, from_plan, on_machines
from cpmodels.shops.scaled import Sequencing
from instances.errors import InputError, place
from instances.shop import JobShop


def sequencing_of(problem: JobShop, shop: ScaledJobShop, given: object) -> Sequencing:
    """Return a user's plan in numbers, or refuse it. Where it has pins, its people's lists need not fit."""
    plan = as_plan(given)
    with place("the plan's pinned"):
        for name in sorted(plan.pinned):
            shop.number(name)
    try:
        return from_plan(problem, shop, plan)
    except InputError:
        if not plan.pinned or not shop.people.roles:
            raise
        lists = on_machines(problem, shop, plan)
        alone = shop.sequencing(lists.modes, lists.in_order, lists.joined)
        followed = adapting.adapted(shop, plan, lambda: alone)
        if followed.joined != alone.joined or followed.sequences(shop) != _same_on_outside_work(shop, alone, followed):
            raise
        return followed


def _same_on_outside_work(shop: ScaledJobShop, plan: Sequencing, other: Sequencing) -> list[list[int]]:
    """Return the plan's sequences, but the other's for unlimited machines, which have no order."""
    pairs = enumerate(zip(plan.sequences(shop), other.sequences(shop)))
    return [others if machine in shop.unlimited else own for machine, (own, others) in pairs]
