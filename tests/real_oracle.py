"""Job shops with every rule, in whole units of time, tick by tick. It shares no code with the product."""

from itertools import pairwise, permutations, product

from tests.oracles import scenarios

OBJECTIVES = ["makespan", "max_lateness", "tardiness", "late_jobs", "flow_time"]


def is_open(machine, tick):
    if machine is None:
        return True
    on_shift = not machine.shifts or any(start <= tick % machine.period < end for start, end in machine.shifts)
    return on_shift and not any(start <= tick < end for start, end in machine.closed)


def work(machine, time, amount):
    while amount > 0:
        amount, time = amount - is_open(machine, time), time + 1
    return time


class Shop:
    def __init__(self, shop):
        self.shop, self.rules = shop, {machine.name: machine for machine in shop.machine_rules}
        self.steps = {step.name: (job, step) for job in shop.jobs for step in job.operations}
        members = {job.name: [step.name for step in job.operations] for job in shop.jobs}
        self.before = {
            name: [other for word in step.after for other in ([word] if word in self.steps else members[word])]
            for name, (_, step) in self.steps.items()
        }
        for earlier, later in (pair for job in shop.jobs if job.chain for pair in pairwise(members[job.name])):
            self.before[later].append(earlier)

    def family(self, name):
        job, step = self.steps[name]
        return step.family or job.family or job.name

    def changeover(self, machine, earlier, later):
        source = self.family(earlier) if earlier else getattr(self.rules.get(machine), "family", None)
        times = {
            row.machine: row.time
            for row in self.shop.changeovers
            if (row.source, row.target) == (source, self.family(later))
        }
        return times.get(machine, times.get(None, 0))

    def times(self, sequences, late):
        """Each operation's (start, end); None if the plan cannot run."""
        places = {name: (m, earlier) for m, names in sequences.items() for earlier, name in pairwise([None, *names])}
        times, over = {None: (0, 0)}, {}
        while ready := [
            n for n in places if n not in over and all(o in times for o in [places[n][1], *self.before[n]])
        ]:
            for name in ready:
                (job, step), (machine, earlier) = self.steps[name], places[name]
                mode, rules = next(mode for mode in step.modes if mode.machine == machine), self.rules.get(machine)
                set_up = work(rules, times[earlier][1], self.changeover(machine, earlier, name))
                start = max(job.release, set_up, *(over[other] for other in self.before[name]))
                length = mode.duration + mode.deviation * (name in late)
                needed = mode.duration + mode.deviation if step.unbroken else min(length, 1)
                fits = (
                    t
                    for t in range(start, start + 20_000 if self.shop.unit else start + 200)
                    if all(is_open(rules, t + k) for k in range(needed))
                )
                if (start := next(fits, None)) is None:
                    return None
                times[name] = start, work(rules, start, length)
                over[name] = times[name][1] + step.wait
        return times if len(over) == len(places) else None

    def completions(self, sequences, late):
        times = self.times(sequences, late)
        return {job.name: max(times[step.name][1] + step.wait for step in job.operations) for job in self.shop.jobs}

    def promises(self, sequences, budget):
        cases = [self.completions(sequences, late) for late in scenarios(self.steps, budget)]
        return {job: max(case[job] for case in cases) for job in cases[0]}

    def plans(self):
        for modes in product(*(step.modes for _, step in self.steps.values())):
            on = {m: [name for name, mode in zip(self.steps, modes) if mode.machine == m] for m in self.shop.machines}
            for orders in product(*map(permutations, on.values())):
                plan = dict(zip(on, orders))
                pinned = all(plan.get(m, ())[: len(rules.first)] == rules.first for m, rules in self.rules.items())
                if pinned and self.times(plan, ()):
                    yield plan

    def value(self, promises, objective):
        jobs = self.shop.jobs
        lateness = [(job.weight, promises[job.name] - job.due) for job in jobs if job.due is not None]
        return {
            "makespan": max(promises.values()),
            "max_lateness": max((late for _, late in lateness), default=None),
            "tardiness": sum(weight * max(0, late) for weight, late in lateness),
            "late_jobs": sum(weight for weight, late in lateness if late > 0),
            "flow_time": sum(job.weight * (promises[job.name] - job.release) for job in jobs),
        }[objective]

    def ranked(self, budget, objective):
        """One plan for each value that some plan has, the best first."""
        by_value = {self.value(self.promises(plan, budget), objective): plan for plan in self.plans()}
        return sorted(by_value.items(), key=lambda pair: pair[0])
