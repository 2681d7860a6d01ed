"""The fixed facts of a shop, in the form in which the simulator looks them up."""

import math


def covers(stretches, time):
    return any(start <= time < end for start, end in stretches)


def each(member):
    """Return the people in an entry of a crew, which may be a relay or `None`."""
    return member.split(" + ") if member else []


class Rules:
    """A shop's steps, their order, and everyone's hours."""

    def __init__(self, shop):
        self.shop = shop
        self.steps = {step.name: step for step in shop.operations}
        self.order_of = {step.name: job for job in shop.jobs for step in job.operations}
        self.ovens = {machine.name for machine in shop.machine_rules if machine.capacity}
        self.outside = {machine.name for machine in shop.machine_rules if machine.unlimited}
        self.shared = {one for step in shop.operations for need in step.needs if need.share < 1 for one in need.one_of}
        self._changeovers = {(row.source, row.target): row.time for row in shop.changeovers}
        owners = (*shop.machine_rules, *shop.resources)
        self._hours = {owner.name: owner for owner in owners if owner.shifts or owner.closed}
        self.predecessors = {}
        for job in shop.jobs:
            names = [step.name for step in job.operations]
            for index, step in enumerate(job.operations):
                components = [name for name, order in self.order_of.items() if order.name in step.after]
                self.predecessors[step.name] = names[:index][-1:] + components

    def mode(self, name, machine):
        return next(mode for mode in self.steps[name].modes if mode.machine == machine)

    def family(self, name):
        return self.order_of[name].family

    def changeover(self, machine, source, target):
        if machine in self.ovens or machine in self.outside:
            return 0
        return self._changeovers.get((source, target), 0)

    def parts(self, name, machine):
        """Return in how many parts the step takes and gives its lot."""
        if self.steps[name].unbroken or machine in self.ovens or machine in self.outside:
            return 1
        return self.order_of[name].parts

    def _is_open(self, name, time):
        owner = self._hours.get(name)
        if owner is None:
            return True
        return not covers(owner.closed, time) and (not owner.shifts or covers(owner.shifts, time % owner.period))

    def are_open(self, names, time):
        return all(any(self._is_open(one, time) for one in each(name)) for name in names if name)

    def stay_open(self, names, time, length):
        """Return whether they are all open for so long without a break."""
        end = time + length
        while time < end:
            if not self.are_open(names, time):
                return False
            time = self.next_change_of_hours(time)
        return True

    def next_change_of_hours(self, time):
        """Return the first later time at which anyone may open or close."""
        edges = []
        for owner in self._hours.values():
            for stretch in owner.closed:
                edges += stretch
            for start, end in owner.shifts:
                midnight = time - time % owner.period
                edges += (midnight + start, midnight + end, midnight + owner.period + start)
        return min((edge for edge in edges if edge > time), default=math.inf)
