"""Small random shops, each with its own mix of rules.

All times are whole numbers and a lot has one, two or four parts, so the simulator's floats are exact.
"""

from typing import NamedTuple

import attrs

import cpmodels as cm

PERIOD = 100
# Every shift covers 20 to 70. So any crew shares a stretch, and the longest unbroken run fits into it.
SHIFTS = ((0, 70), (0, 80), (10, 75), (20, 90), (20, 100))
FAMILIES = ("red", "blue", "green")
PEOPLE = ("Ann", "Ben", "Cy")
TOOLS = ("vice", "jig")
SHARES = ("1/2", "1/2", "1/2", "1/3", "1/4")
OVEN = "oven"
OUTSIDE = "plater"
# A step has one of these sets of people. `None` is a person who stays throughout.
ROLES = ((), (None,), ("setup",), ("run",), ("run",), ("setup", "run"), ("setup", "run"))
SHARE_OF_SHOPS = {
    "setups": 0.75,
    "people": 0.8,
    "choices": 0.5,
    "tools": 0.4,
    "shifts": 0.4,
    "changeovers": 0.4,
    "waits": 0.3,
    "releases": 0.4,
    "assemblies": 0.3,
    "unbroken": 0.25,
    "parts": 0.25,
    "oven": 0.15,
    "outside": 0.15,
}


class Kind(NamedTuple):
    """What a shop has, so that later orders are like its first ones."""

    features: frozenset
    machines: tuple
    people: tuple


def random_kind(rng):
    features = frozenset(name for name, share in SHARE_OF_SHOPS.items() if rng.random() < share)
    machines = ("mill", "lathe", "saw", "drill")[: rng.randint(2, 4)]
    return Kind(features, machines, PEOPLE[: rng.randint(2, 3)])


def with_relays_or_shares(rng, kind):
    further = rng.choice([{"shares"}, {"relays", "shifts", "choices"}, {"shares", "relays", "shifts", "choices"}])
    return kind._replace(features=kind.features | further | {"people"})


def sometimes(rng, kind, feature, share):
    """Return True in that share of the calls if the shop has the feature, and otherwise never."""
    return feature in kind.features and rng.random() < share


def random_hours(rng, kind):
    hours = {}
    if sometimes(rng, kind, "shifts", 0.9 if "relays" in kind.features else 0.5):
        hours["shifts"] = [rng.choice(SHIFTS)]
        hours["period"] = PERIOD
    if sometimes(rng, kind, "shifts", 0.2):
        begin = rng.randrange(60)
        hours["closed"] = [(begin, begin + rng.randint(5, 30))]
    return hours


def random_needs(rng, kind):
    """Return the needs in the order in which they come to the work, so an operator is last. A crew cell follows it."""
    needs = []
    if sometimes(rng, kind, "tools", 0.5):
        count = 1 + sometimes(rng, kind, "choices", 0.3)
        needs.append(cm.Need(TOOLS[:count]))
    if "people" in kind.features:
        for during in rng.choice(ROLES):
            count = 1 + sometimes(rng, kind, "choices", 0.6)
            share = rng.choice(SHARES) if sometimes(rng, kind, "shares", 0.8) else 1
            hands_over = sometimes(rng, kind, "relays", 0.8)
            needs.append(cm.Need(rng.sample(kind.people, count), during=during, handover=hands_over, share=share))
    return needs


def random_mode(rng, machine, setup=0):
    run = rng.randint(4, 30)
    deviation = rng.choice((0, 4, 8, 16))
    return cm.Mode(machine, setup + run, deviation, setup=setup)


def random_step(rng, kind):
    if sometimes(rng, kind, "oven", 0.35):
        return cm.Operation(random_mode(rng, OVEN), size=rng.randint(1, 2))
    if sometimes(rng, kind, "outside", 0.3):
        return cm.Operation(random_mode(rng, OUTSIDE))
    setup = rng.randint(3, 20) if sometimes(rng, kind, "setups", 0.7) else 0
    machines = rng.sample(kind.machines, 1 + sometimes(rng, kind, "choices", 0.3))
    return cm.Operation(
        [random_mode(rng, machine, setup) for machine in machines],
        needs=random_needs(rng, kind),
        wait=rng.randint(1, 20) if sometimes(rng, kind, "waits", 0.4) else 0,
        release=rng.randint(1, 60) if sometimes(rng, kind, "releases", 0.15) else 0,
        unbroken=sometimes(rng, kind, "unbroken", 0.4),
    )


def random_order(rng, kind, name, earlier=(), now=0):
    """Return an order that comes in at `now`. As an assembly, it may wait for one of the `earlier` orders."""
    steps = [random_step(rng, kind) for _ in range(rng.choice((1, 1, 2, 2, 3)))]
    if earlier and sometimes(rng, kind, "assemblies", 0.4):
        steps[-1] = attrs.evolve(steps[-1], after=rng.choice(earlier).name)
    return cm.Job(
        steps,
        name=name,
        release=now + rng.randint(1, 40) if sometimes(rng, kind, "releases", 0.4) else 0,
        due=now + rng.randint(10, 120),
        weight=rng.randint(1, 5),
        family=rng.choice(FAMILIES),
        parts=rng.choice((2, 4)) if sometimes(rng, kind, "parts", 0.6) else 1,
    )


def random_shop(rng, kind):
    jobs = []
    for name in "ABCDE"[: rng.randint(3, 5)]:
        jobs.append(random_order(rng, kind, name, jobs))
    machines = [cm.Machine(name, family=rng.choice(FAMILIES), **random_hours(rng, kind)) for name in kind.machines]
    if "oven" in kind.features:
        machines.append(cm.Machine(OVEN, capacity=3, **random_hours(rng, kind)))
    if "outside" in kind.features:
        machines.append(cm.Machine(OUTSIDE, unlimited=True, **random_hours(rng, kind)))
    resources = [cm.Resource(name, **random_hours(rng, kind)) for name in kind.people]
    changeovers = [
        cm.Changeover(source, target, rng.randint(2, 15))
        for source in FAMILIES
        for target in FAMILIES
        if source != target and sometimes(rng, kind, "changeovers", 0.8)
    ]
    return cm.JobShop(jobs, machines=machines, resources=[*resources, *TOOLS], changeovers=changeovers)


def with_new_order(rng, kind, shop, now):
    order = random_order(rng, kind, f"N{len(shop.jobs) + 1}", now=now)
    return attrs.evolve(shop, jobs=[*shop.jobs, order])


def random_objective(rng):
    return rng.choice(("tardiness", "tardiness", "flow_time", "makespan"))
