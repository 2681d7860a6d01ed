"""A plan in which a planner has moved rows. The machines' lists lead, and the people's follow."""

from collections.abc import Iterable

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.plans import adapting
from cpmodels.jobshop.plans.plan import JobShopPlan, as_plan, from_plan, on_machines
from cpmodels.shops.scaled import Sequencing
from instances.errors import InputError, place
from instances.shop import JobShop
from instances.spelling import Spelling


def _with_the_shops_numbers(plan: JobShopPlan, shop: ScaledJobShop) -> JobShopPlan:
    """Return the plan with step 4711.10 where a spreadsheet has taken that for a number, and saved 4711.1."""
    unknown = {name for names in plan.sequences.values() for name in names}.difference(shop.numbers)
    if not unknown:
        return plan
    spelling = Spelling(shop.names)
    meant = {name: spelling.of_number(name) for name in unknown}

    def mended(names: Iterable[str]) -> list[str]:
        return [meant.get(name, name) for name in names]

    return JobShopPlan(
        {holder: mended(names) for holder, names in plan.sequences.items()},
        crews=dict(zip(mended(plan.crews), plan.crews.values())),
        joined=mended(plan.joined),
        pinned=mended(plan.pinned),
        seats=dict(zip(mended(plan.seats), plan.seats.values())),
    )


def sequencing_of(problem: JobShop, shop: ScaledJobShop, given: object) -> Sequencing:
    """Return a user's plan in numbers, or refuse it. Where it has pins, its people's lists need not fit."""
    plan = _with_the_shops_numbers(as_plan(given), shop)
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
