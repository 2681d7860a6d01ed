"""Random small instances, with zeros and decimals among their times."""

import random
from contextlib import suppress
from fractions import Fraction
from itertools import product

import attrs
from hypothesis import strategies as st

import cpmodels as cm
from instances.calendars import Calendar, Pattern

seeds = st.integers(0, 10**9)


def _jobs(rng, operations, machines, flexible, robust):
    unit, zeros = rng.choice([1, 1, Fraction(1, 10), Fraction(1, 4)]), rng.choice([0, 0, 0.35])

    def time():
        return unit * (0 if rng.random() < zeros else rng.randint(1, 9))

    jobs = [[] for _ in range(rng.randint(1 + (operations > 4), 3))]
    for index in range(max(operations, len(jobs))):
        chosen = rng.sample(machines, rng.randint(1, min(2, len(machines))) if flexible else 1)
        jobs[index % len(jobs)].append([(machine, time(), time() * robust) for machine in chosen])
    return jobs


def jobshop(seed):
    rng = random.Random(seed)
    return cm.JobShop(_jobs(rng, rng.randint(3, 6), ["A", "B", "C"][: rng.randint(2, 3)], True, True))


def calendar(rng):
    """Shifts or none, with some closed time and some overtime."""

    def stretches():
        return [(start, start + rng.randint(1, 9)) for start in rng.sample(range(40), rng.randint(0, 3))]

    edges = sorted(rng.sample(range(9), rng.choice([2, 4])))
    pattern = Pattern(zip(edges[::2], edges[1::2]), rng.choice([edges[-1], 8, 12]))
    return Calendar(rng.choice([pattern, pattern, Pattern()]), stretches(), stretches())


def _machine(rng, name, calendars, steps):
    rules = {"family": rng.choice([None, "x", "y"])}
    if calendars and rng.random() < 0.7:
        edges = sorted(rng.sample(range(15), rng.choice([2, 4])))
        rules |= {"shifts": list(zip(edges[::2], edges[1::2])), "period": rng.choice([edges[-1], 14, 16])}
    if calendars and rng.random() < 0.5:
        rules["closed"] = [(start, start + rng.randint(1, 6)) for start in rng.sample(range(20), rng.randint(1, 2))]
    own = [step.name for step in steps if any(mode.machine == name for mode in step.modes)]
    return cm.Machine(name, **rules, first=rng.sample(own, min(len(own), rng.choice([0, 0, 0, 0, 1, 2]))))


def _real_shop(rng, operations, calendars):
    names, zeros, rate = ["A", "B", "C"][: rng.randint(1, 3)], rng.choice([0, 0, 0.3]), rng.choice([0.15, 0.4])

    def sometimes(value, otherwise):
        return value if rng.random() < rate else otherwise

    def time():
        return 0 if rng.random() < zeros else rng.randint(1, 5)

    jobs, steps = [[] for _ in range(rng.randint(2, max(3, operations // 3)))], []
    for index in range(operations):
        modes = [(machine, time(), time()) for machine in rng.sample(names, rng.randint(1, min(2, len(names))))]
        after = sometimes([rng.choice([f"o{rng.randrange(index or 1)}", "J1"])], []) if index else []
        rules = {"wait": sometimes(time(), 0), "family": sometimes("z", None), "unbroken": sometimes(True, False)}
        steps.append(cm.Operation(modes, name=f"o{index}", after=after, **rules))
        jobs[index % len(jobs)].append(steps[-1])
    jobs = [
        cm.Job(
            job,
            release=sometimes(rng.randint(1, 9), 0),
            due=None if number and rng.random() < 0.2 else rng.randint(-2, 4 * operations),
            weight=rng.choice([1, 1, 2, 3, 0, Fraction(1, 2)]),
            family=rng.choice("xyz"),
            chain=sometimes(False, True),
        )
        for number, job in enumerate(jobs)
    ]
    pairs = product([None, "A"], [None, *"xyz"], "xyz") if rng.random() < 0.6 else ()
    changeovers = [cm.Changeover(a, b, rng.choice([0, 1, 2, 9]), machine=m) for m, a, b in pairs if rng.random() < 0.5]
    return cm.JobShop(jobs, machines=[_machine(rng, name, calendars, steps) for name in names], changeovers=changeovers)


def real_shop(seed, *, calendars=True, operations=None):
    """Any mix of the rules, in whole units of time."""
    rng = random.Random(seed)
    while True:
        with suppress(cm.InputError):  # a circle, or an operation that fits no shift
            return _real_shop(rng, operations or rng.randint(3, 5), calendars and rng.random() < 0.7)


def hard_jobs(size):
    """Each job visits each machine once: far beyond any proof within a test."""
    rng = random.Random(size)
    return [
        [(f"M{m}", rng.randint(1, 99), rng.randint(0, 50)) for m in rng.sample(range(size), size)] for _ in range(size)
    ]


def cyclic_shop(seed, *, flexible=True, robust=True, machines=("A", "B", "C", None)):
    rng = random.Random(seed)
    shop = cm.CyclicShop(_jobs(rng, rng.randint(3, 5), list(machines), flexible, robust), wip=1)
    names = [operation.name for operation in shop.operations]
    arcs = [
        (rng.choice(names), rng.choice(names), rng.choice([-1, 0, 1, 1, 2])) for _ in range(rng.choice([0, 0, 1, 2]))
    ]
    return cm.CyclicShop(shop.jobs, wip=rng.choice([1, 2, 2, 2, 3, None]), arcs=arcs)


def hoist_line(seed, most_tanks=5):
    """Half of them have parallel tanks, a shared tank or a loading station."""
    if seed % 2:
        return plain_hoist_line(seed, most_tanks)
    rng, line = random.Random(seed), plain_hoist_line(seed, min(4, most_tanks))
    tanks = list(line.tanks)
    for step in rng.sample(range(len(tanks)), min(len(tanks), rng.choice([0, 1, 1, 2]))):
        longer, tank = rng.choice([0, 30, 70]), tanks[step]
        most = None if tank.max is None else tank.max + longer
        tanks[step] = cm.Tank(tank.min + longer, most, capacity=rng.randint(2, 3))
    if len(tanks) > 2 and rng.random() < 0.7:
        first = rng.randrange(len(tanks) - 2)
        for step in (first, rng.randrange(first + 2, len(tanks))):
            tanks[step] = attrs.evolve(tanks[step], tank="rinse", capacity=tanks[first].capacity)
    least = rng.randint(0, 40)
    load = rng.choice([None, (least, None), (least, least + rng.randint(0, 30))])
    return attrs.evolve(line, tanks=tanks, load=load)


def plain_hoist_line(seed, most_tanks):
    rng = random.Random(seed)
    count, unit = rng.randint(1, most_tanks), rng.choice([1, 1, Fraction(1, 2)])
    minima = [rng.randint(0, 35) for _ in range(count)]
    tanks = [(unit * low, None if rng.random() < 0.15 else unit * (low + rng.randint(0, 14))) for low in minima]
    moves = [unit * rng.randint(1, 4) for _ in range(count + 1)]
    stations = range(count + 2)
    if rng.random() < 0.3:  # any matrix at all, so that the triangle inequality breaks badly
        diagonal = rng.choice([0, 0, 1])
        travel = [[unit * rng.randint(0, 14) * (diagonal or a != b) for b in stations] for a in stations]
        return cm.HoistLine(tanks, moves, travel)
    return cm.HoistLine.from_positions(tanks, moves, [*stations[:-1], rng.choice([0, count + 1])])


def _hours(rng, rate):
    rules = {}
    if rng.random() < rate:
        start = rng.randint(0, 4)
        rules |= {"shifts": [(start, start + rng.randint(3, 8))], "period": rng.choice([12, 12, 24])}
    for kind in ("closed", "open"):
        if rng.random() < rate / 2:
            rules[kind] = [(start, start + rng.randint(1, 6)) for start in rng.sample(range(20), rng.randint(1, 2))]
    return rules


def _staffed_step(rng, step, people):
    modes = [attrs.evolve(mode, setup=rng.choice([0, rng.randint(0, mode.duration)])) for mode in step.modes]
    if rng.random() < 0.2:
        one, other = rng.sample(people, 2)
        modes[:1] = [attrs.evolve(modes[0], with_=one), cm.Mode(modes[0].machine, rng.randint(1, 5), 1, with_=other)]
    needs = [
        cm.Need(rng.sample(people, rng.randint(1, 2)), during=rng.choice([None, "setup", "run"]))
        for _ in range(rng.choice([0, 1, 1, 1, 2]))
    ]
    return attrs.evolve(step, modes=modes, needs=needs, release=rng.choice([0, 0, 0, rng.randint(1, 12)]))


def staffed_shop(seed, operations=None):
    """Any mix of the rules, with people, setups, overtime, outside work and dates on steps."""
    rng = random.Random(seed)
    while True:
        with suppress(cm.InputError):  # an operation that can never be staffed, for one
            shop = _real_shop(rng, operations or rng.randint(3, 4), False)
            people = ["p", "q", "r"][: rng.randint(2, 3)]
            rate = rng.choice([0, 0.4, 0.7])
            machines = {name: cm.Machine(name) for name in shop.machines} | {m.name: m for m in shop.machine_rules}
            return attrs.evolve(
                shop,
                jobs=[
                    attrs.evolve(job, operations=[_staffed_step(rng, step, people) for step in job.operations])
                    for job in shop.jobs
                ],
                machines=[
                    attrs.evolve(machine, **_hours(rng, rate), unlimited=name == "B" and rng.random() < 0.4)
                    for name, machine in machines.items()
                ],
                resources=[cm.Resource(name, **_hours(rng, rate)) for name in people],
            )


def relay_shop(seed, operations=None):
    """A staffed shop whose people mostly take turns, and hand their work over."""
    rng = random.Random(seed)
    while True:
        with suppress(cm.InputError):
            shop = staffed_shop(rng.randrange(10**9), operations or 3)
            people = [
                attrs.evolve(one, shifts=[(4 * turn, 4 * turn + rng.randint(3, 4 + (turn < 2)))], period=12)
                for turn, one in enumerate(shop.resources)
            ]
            names = [one.name for one in people]

            def relayed(need, names=names):
                if rng.random() < 0.25:
                    return need
                return attrs.evolve(need, one_of=rng.sample(names, rng.randint(2, len(names))), handover=True)

            def steps_of(job):
                return [attrs.evolve(step, needs=list(map(relayed, step.needs))) for step in job.operations]

            jobs = [attrs.evolve(job, operations=steps_of(job)) for job in shop.jobs]
            return attrs.evolve(shop, jobs=jobs, resources=people)


def share_shop(seed, operations=None):
    """A staffed shop, now and then with relays, in which most needs take only a share of a person."""
    rng = random.Random(seed)
    shop = rng.choice([relay_shop, staffed_shop, staffed_shop])(rng.randrange(10**9), operations or 3)
    shares = rng.choice([["1/2"], ["1/2"], ["1/3"], ["1/2", "1/4"], ["1/2", "1/3", "1/4"]])

    def shared(step):
        needs = [attrs.evolve(need, share=rng.choice([1, *shares, *shares, *shares])) for need in step.needs]
        return attrs.evolve(step, needs=needs)

    return attrs.evolve(
        shop, jobs=[attrs.evolve(job, operations=list(map(shared, job.operations))) for job in shop.jobs]
    )


def shipping_shop(seed, operations=None):
    """A shop whose orders mostly leave with a lorry, and whose outside work may be collected and brought back."""
    rng = random.Random(seed)
    shop = staffed_shop(seed, operations) if seed % 3 else real_shop(seed, operations=operations or 4)

    def lorry(rate):
        period = rng.choice([4, 6, 12])
        return {"at": rng.sample(range(period), rng.randint(1, 2)), "period": period} if rng.random() < rate else None

    machines = [
        attrs.evolve(machine, collected=lorry(0.7), returned=lorry(0.7)) if machine.unlimited else machine
        for machine in shop.machine_rules
    ]
    return attrs.evolve(shop, jobs=[attrs.evolve(job, shipping=lorry(0.8)) for job in shop.jobs], machines=machines)


def tended_shop(seed, operations=4):
    """Each step has a machine of its own, so that only one person's shares hold them up."""
    rng = random.Random(seed)
    shares = rng.choice([["1/2"], ["1/2", "1/3", 1], ["1/2", "1/2", "1/3", "1/4"]])
    jobs = []
    for number in range(operations):
        duration = rng.randint(1, 6)
        mode = cm.Mode(f"M{number}", duration, rng.randint(0, 3), setup=rng.choice([0, rng.randint(0, duration)]))
        stages = rng.choice([[None], [None], ["run"], ["run"], ["setup", "run"][number > 1 :]])
        needs = [cm.Need("p", during=during, share=rng.choice(shares)) for during in stages]
        jobs.append(cm.Job([cm.Operation(mode, needs=needs)], release=rng.choice([0, 0, 2]), due=rng.randint(2, 9)))
    return cm.JobShop(jobs, resources=[cm.Resource("p", **_hours(rng, 0.3))])


def _lot_step(rng, step, oven_rate):
    if rng.random() >= oven_rate:
        return step
    others = [mode for mode in step.modes[:1] if rng.random() < 0.3]
    ovens = [cm.Mode(name, rng.randint(0, 5), rng.randint(0, 3)) for name in ["O", "P"][: rng.choice([1, 1, 1, 2])]]
    rules = {"size": rng.choice([1, 1, 2, Fraction(1, 2)]), "recipe": rng.choice([None, None, None, "hot"])}
    return attrs.evolve(step, modes=others + ovens, needs=(), **rules)


def lot_shop(seed, operations=None):
    """Any mix of all rules, with lots in parts and ovens."""
    rng = random.Random(seed)
    while True:
        with suppress(cm.InputError):
            size = operations or rng.choice([3, 4, 4, 4])
            shop = rng.choice([staffed_shop, real_shop])(rng.randrange(10**9), operations=size)
            oven_rate = rng.choice([0, 0.4, 0.8])
            jobs = [
                attrs.evolve(
                    job,
                    parts=rng.choice([1, 2, 2, 3, 4]),
                    operations=[_lot_step(rng, step, oven_rate) for step in job.operations],
                )
                for job in shop.jobs
            ]
            first = [step.name for job in jobs for step in job.operations if step.modes[-1].machine == "O"]
            first = first[: rng.choice([0, 0, 0, 1, 2])]
            ovens = [cm.Machine("O", capacity=3, first=first, **_hours(rng, 0.5)), cm.Machine("P", capacity=2)]
            return attrs.evolve(shop, jobs=jobs, machines=[*shop.machine_rules, *ovens])
