"""A plan on a floor with shifts, changeovers and people, under random factors. It shares no code with the product."""

from graphlib import TopologicalSorter
from itertools import pairwise, product

import numpy as np

from tests.crew_oracle import Floor

HORIZON = 60_000


def open_units(owner):
    """For each unit of time, whether a machine or a person is open."""
    times = np.arange(HORIZON)

    def within(stretches, times):
        return np.any([times < 0, *((start <= times) & (times < end) for start, end in stretches)], axis=0)

    in_shift = within(owner.shifts, times % owner.period) if owner.shifts else times >= 0
    return (in_shift & ~within(owner.closed, times)) | within(owner.open, times)


class SampledFloor(Floor):
    def __init__(self, shop):
        super().__init__(shop)
        self.clocks = {}

    def clock(self, names):
        """By whole time, how long all of these have been open together until then."""
        key = frozenset(names)
        if key not in self.clocks:
            self.clocks[key] = np.cumsum([0, *np.all([open_units(self.owners[name]) for name in key], axis=0)])
        return self.clocks[key]

    def after_work(self, names, ready, length):
        if not np.any(length):
            return ready
        clock = self.clock(names)
        goal = np.interp(ready, np.arange(len(clock)), clock) + length
        whole = np.searchsorted(clock, goal)
        return whole - (clock[whole] - goal)

    def unbroken_start(self, names, ready, room):
        clock = self.clock(names)
        fits = np.flatnonzero(clock[room:] - clock[:-room] == room)
        can_start_at_once = np.isin(np.floor(ready), fits) & np.isin(np.ceil(ready), fits)
        return np.where(can_start_at_once, ready, fits[np.searchsorted(fits, ready)])

    def crew(self, plan, step, is_prepared):
        """Return a pair (name, during) for each need."""
        if step.name in plan.crews:
            return [(name, need.during) for name, need in zip(plan.crews[step.name], step.needs) if name]
        listed = {person.name for person in self.shop.resources if step.name in plan.sequences.get(person.name, ())}
        needs = [need for need in step.needs if need.during != "setup" or is_prepared]
        (names,) = [names for names in product(*(need.one_of for need in needs)) if set(names) == listed]
        return [(name, need.during) for name, need in zip(names, needs)]


def sampled_completions(shop, result, factors_on):
    """Return each job's completions. `factors_on(machine)` draws the factors for one operation."""
    floor = SampledFloor(shop)
    plan = result.plan
    machine_of = {name: machine for machine in shop.machines for name in plan.sequences[machine]}
    order = TopologicalSorter(floor.before)
    for holder, names in plan.sequences.items():
        if not getattr(floor.owners[holder], "unlimited", False):
            for earlier, later in pairwise(names):
                order.add(later, earlier)
    free = dict.fromkeys(floor.owners, 0)
    families = {machine: floor.owners[machine].family for machine in shop.machines}
    ends = {}
    for name in order.static_order():
        step = floor.steps[name]
        machine = machine_of[name]
        (mode,) = [mode for mode in step.modes if mode.machine == machine]
        factors = factors_on(machine)
        changeover = floor.changeover(machine, families[machine], step)
        families[machine] = floor.family(step)
        crew = floor.crew(plan, step, changeover or mode.setup)
        setting = [machine, *(person for person, during in crew if during != "run")]
        running = [machine, *(person for person, during in crew if during != "setup")]

        def latest(*times, zeros=0 * factors):
            return np.max([zeros + time for time in times], axis=0)

        waits = [ends[other] + floor.steps[other].wait for other in floor.before[name]]
        arrival = latest(floor.job_of[name].release, step.release, *waits)
        time = floor.after_work(setting, latest(*map(free.get, setting)), changeover)
        if mode.setup:
            time = floor.after_work(setting, latest(time, arrival), mode.setup * factors)
        ready = latest(time, arrival, *map(free.get, running))
        run = mode.duration - mode.setup
        if step.unbroken:
            ends[name] = floor.unbroken_start(running, ready, run + mode.deviation) + run * factors
        else:
            ends[name] = floor.after_work(running, ready, run * factors)
        free |= {person: time for person, during in crew if during == "setup"}
        free |= dict.fromkeys(running, ends[name])
        if floor.owners[machine].unlimited:
            free[machine] = 0
    return {job.name: np.max([ends[step.name] + step.wait for step in job.operations], axis=0) for job in shop.jobs}
