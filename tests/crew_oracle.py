"""A shop with people, run one unit of time after the other. It shares no code with the product."""

from itertools import combinations, permutations, product
from typing import NamedTuple

import cpmodels as cm


class Step(NamedTuple):
    """An operation of a plan. `crew` has a pair (name, during) for each who is held. A relay is named "p + q".

    `shares` has the share of each. `waits` has pairs (own hold, earlier hold), where not all earlier ones are awaited.
    """

    operation: cm.Operation
    mode: cm.Mode
    changeover: int
    crew: tuple
    shares: tuple = ()
    waits: frozenset | None = None


STAGES = [("setup", "run"), ("run", "setup")]  # each with the other


class Hold(NamedTuple):
    operation: str
    person: str
    during: str | None


def is_open(owner, time, *, usually=False):
    if not usually and any(start <= time < end for start, end in owner.open):
        return True
    if not usually and any(start <= time < end for start, end in owner.closed):
        return False
    return not owner.shifts or any(start <= time % owner.period < end for start, end in owner.shifts)


def departure(moments, time):
    """Return the first of the moments from this time on, if there are any."""
    if moments is None:
        return time
    return min(moment + moments.period * -((moment - time) // moments.period) for moment in moments.at)


def each(names):
    return [one for name in names for one in name.split(" + ")]


def safe_waits(holds, shares, waits=frozenset(), done=0):
    """Yield transitive sets of pairs (later, earlier), such that holds with no pair among them fit into one person."""
    if done == len(holds):
        yield waits
        return
    hold, earlier = holds[done], holds[:done]
    groups = [set(group) for size in range(done + 1) for group in combinations(earlier, size)]
    at_once = [group for group in groups if not any(pair in waits for pair in permutations(group, 2))]
    for awaited in groups:
        is_closed = all(before in awaited for after, before in waits if after in awaited)
        has_own_setup = all(other in awaited for other in earlier if other.operation == hold.operation)
        most = max(sum(map(shares.get, group)) for group in at_once if group.isdisjoint(awaited))
        if is_closed and has_own_setup and most + shares[hold] <= 1:
            yield from safe_waits(holds, shares, waits | {(hold, other) for other in awaited}, done + 1)


class Floor:
    def __init__(self, shop):
        self.shop = shop
        self.owners = {name: cm.Machine(name) for name in shop.machines}
        self.owners |= {owner.name: owner for owner in (*shop.machine_rules, *shop.resources)}
        self.job_of = {step.name: job for job in shop.jobs for step in job.operations}
        self.steps = {step.name: step for step in shop.operations}
        self.before = {}
        for job in shop.jobs:
            for index, step in enumerate(job.operations):
                names = [job.operations[index - 1].name] if job.chain and index else []
                for name in step.after:
                    names += [name] if name in self.steps else [o for o, j in self.job_of.items() if j.name == name]
                self.before[step.name] = names

    def family(self, step):
        return step.family or self.job_of[step.name].family or self.job_of[step.name].name

    def changeover(self, machine, family, step):
        rows = [r for r in self.shop.changeovers if (r.source, r.target) == (family, self.family(step))]
        rows = [row for row in rows if row.machine == machine] or [row for row in rows if row.machine is None]
        return rows[0].time if rows and not self.owners[machine].unlimited else 0

    def all_open(self, names, time, **options):
        return all(any(is_open(self.owners[one], time, **options) for one in each([name])) for name in names)

    def work(self, names, time, length, room=0):
        while not all(self.all_open(names, time + ahead) for ahead in range(room)):
            time += 1
        while length:
            length -= self.all_open(names, time)
            time += 1
        return time

    def can_work(self, names, room):
        usual = [self.all_open(names, time, usually=True) for time in range(72)]
        return any(all(usual[start : start + max(1, room)]) for start in range(48))

    def parties(self, need):
        def adds_hours(one, group):
            others = " + ".join(other for other in group if other != one)
            return any(self.all_open([one], time) and not self.all_open([others], time) for time in range(72))

        groups = [group for size in (2, 3) for group in combinations(need.one_of, size) if need.handover]
        return [*need.one_of, *(" + ".join(group) for group in groups if all(adds_hours(one, group) for one in group))]

    def crews(self, step, mode, changeover):
        needs = [need for need in step.needs if need.during != "setup" or changeover or mode.setup]
        needs += [cm.Need(mode.with_)] if mode.with_ else []
        room = step.unbroken * (mode.duration - mode.setup + mode.deviation)
        for names in product(*map(self.parties, needs)):
            crew = tuple(zip(names, (need.during for need in needs)))
            stages = [[name for name, during in crew if during != other] for other in ("run", "setup")]
            if all(len(set(each(held))) == len(each(held)) for held in stages):
                setting, running = ([mode.machine, *held] for held in stages)
                if self.can_work(setting, 0) and self.can_work(running, room):
                    yield crew, tuple(need.share for need in needs)

    def orders(self):
        """Yield every order of the steps, with every choice of modes and crews."""
        for order in permutations(self.steps):
            if any(order.index(other) > order.index(name) for name in order for other in self.before[name]):
                continue
            for modes in product(*(self.steps[name].modes for name in order)):
                if not self.keeps_pins(order, modes):
                    continue
                families = {name: self.owners[name].family for name in self.shop.machines}
                choices = []
                for name, mode in zip(order, modes):
                    step = self.steps[name]
                    time = self.changeover(mode.machine, families[mode.machine], step)
                    families[mode.machine] = self.family(step)
                    choices.append([Step(step, mode, time, *crew) for crew in self.crews(step, mode, time)])
                yield from product(*choices)

    def plans(self):
        """Yield every plan once, as its steps in some order that all its lists follow."""
        seen = set()
        for plan in self.orders():
            key = (frozenset(plan), str(self.sequences(plan)))
            if key not in seen:
                seen.add(key)
                yield from self.with_waits(plan)

    def with_waits(self, plan):
        """Yield the plan with each least choice of who waits for whom, by which no shares can ever exceed 1."""
        shares = {
            Hold(step.operation.name, person, during): share
            for step in plan
            for (name, during), share in zip(step.crew, step.shares)
            for person in each([name])
        }
        if all(share == 1 for share in shares.values()):
            yield plan
            return
        holds = sorted(
            shares, key=lambda hold: (list(self.steps_in(plan)).index(hold.operation), hold.during != "setup")
        )
        by_person = [[hold for hold in holds if hold.person == person] for person in {hold.person for hold in holds}]
        for choice in product(*(list(safe_waits(own, shares)) for own in by_person)):
            waits = frozenset().union(*choice)
            yield tuple(step._replace(waits=waits) for step in plan)

    def steps_in(self, plan):
        return (step.operation.name for step in plan)

    def keeps_pins(self, order, modes):
        for machine in self.shop.machine_rules:
            own = [name for name, mode in zip(order, modes) if mode.machine == machine.name]
            if tuple(own[: len(machine.first)]) != machine.first:
                return False
        return True

    def sequences(self, plan):
        lists = {name: [] for name in self.owners}
        for step in plan:
            for name in {step.mode.machine, *each(name for name, _ in step.crew)}:
                lists[name].append(step.operation.name)
        return lists

    def as_users_plan(self, plan):
        crews = {}
        for step in plan:
            names = [name for name, _ in step.crew]
            for index, need in enumerate(step.operation.needs):
                if need.during == "setup" and not step.changeover and not step.mode.setup:
                    names.insert(index, None)
            crews[step.operation.name] = names
        return cm.JobShopPlan({name: own for name, own in self.sequences(plan).items() if own}, crews=crews)

    def completions(self, plan, late):
        free = dict.fromkeys(self.owners, 0)
        ends = {}
        let_go = {}
        for step, mode, changeover, crew, _, waits in plan:
            people = {stage: each(name for name, during in crew if during != other) for stage, other in STAGES}
            came = {stage: max((free[name] for name in names), default=0) for stage, names in people.items()}
            if waits is not None:
                own = [(one, other) for one, other in waits if one.operation == step.name != other.operation]
                came = {
                    stage: max((let_go[other] for one, other in own if one.during != but), default=0)
                    for stage, but in STAGES
                }
            setting = [mode.machine, *(name for name, during in crew if during != "run")]
            running = [mode.machine, *(name for name, during in crew if during != "setup")]
            arrivals = [ends[other] + self.steps[other].wait for other in self.before[step.name]]
            arrival = max([self.job_of[step.name].release, step.release, *arrivals])
            arrival = departure(self.owners[mode.machine].collected, arrival)
            time = self.work(setting, max(free[mode.machine], came["setup"]), changeover)
            if mode.setup:
                time = self.work(setting, max(time, arrival), mode.setup)
            run = mode.duration - mode.setup
            ready = max(time, arrival, came["run"])
            room = step.unbroken * (run + mode.deviation)
            ends[step.name] = self.work(running, ready, run + mode.deviation * (step.name in late), room)
            ends[step.name] = departure(self.owners[mode.machine].returned, ends[step.name])
            free |= dict.fromkeys(each(name for name, during in crew if during == "setup"), time)
            free |= dict.fromkeys(each(running), ends[step.name])
            for name, during in crew:
                until = time if during == "setup" else ends[step.name]
                let_go |= {Hold(step.name, person, during): until for person in each([name])}
            if self.owners[mode.machine].unlimited:
                free[mode.machine] = 0
        ready = {job.name: max(ends[step.name] + step.wait for step in job.operations) for job in self.shop.jobs}
        return {job.name: departure(job.shipping, ready[job.name]) for job in self.shop.jobs}

    def promises(self, plan, budget):
        cases = [self.completions(plan, late) for late in combinations(self.steps, min(budget, len(self.steps)))]
        return {job.name: max(case[job.name] for case in cases) for job in self.shop.jobs}


def value(shop, promises, objective):
    dated = [(job.weight, promises[job.name] - job.due) for job in shop.jobs if job.due is not None]
    return {
        "makespan": lambda: max(promises.values()),
        "max_lateness": lambda: max(excess for _, excess in dated),
        "tardiness": lambda: sum(weight * max(0, excess) for weight, excess in dated),
        "late_jobs": lambda: sum(weight for weight, excess in dated if excess > 0),
        "flow_time": lambda: sum(job.weight * (promises[job.name] - job.release) for job in shop.jobs),
    }[objective]()


def optimum(shop, budget, objective):
    floor = Floor(shop)
    return min(value(shop, floor.promises(plan, budget), objective) for plan in floor.plans())
