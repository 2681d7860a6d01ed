"""A shop with parts and ovens, on top of the floor with people. It shares no code with the product."""

from fractions import Fraction
from itertools import product
from math import floor

import attrs

from tests import crew_oracle
from tests.crew_oracle import Floor


class LotFloor(Floor):
    """A plan is a list of runs, each a tuple of steps. Outside an oven a run has one step."""

    def changeover(self, machine, family, step):
        return 0 if self.owners[machine].capacity else super().changeover(machine, family, step)

    def work(self, names, time, length, room=0):
        """Calendars change only at whole times, so each unit of time is open or closed as a whole."""
        while room and not all(self.all_open(names, unit) for unit in range(floor(time), -floor(-time - room))):
            time = floor(time) + 1
        while length:
            step = floor(time) + 1 - time
            if self.all_open(names, floor(time)):
                step = min(step, length)
                length -= step
            time += step
        return time

    def room(self, run):
        unbroken = any(step.operation.unbroken for step in run)
        return unbroken * max(step.mode.duration + step.mode.deviation for step in run)

    def may_share(self, run):
        oven = self.owners[run[0].mode.machine]
        names = {step.operation.name for step in run}
        if len(run) == 1:
            return not oven.capacity or run[0].operation.size <= oven.capacity
        return (
            oven.capacity
            and len({(step.mode.machine, step.operation.recipe) for step in run}) == 1
            and sum(step.operation.size for step in run) <= oven.capacity
            and all(names.isdisjoint(self.before[name]) for name in names)
            and self.can_work([oven.name], self.room(run))
        )

    def plans(self):
        seen = set()
        for steps in self.orders():
            for joins in product([False, True], repeat=len(steps) - 1):
                runs = [(steps[0],)]
                for step, joined in zip(steps[1:], joins):
                    runs[-1:] = [(*runs[-1], step)] if joined else [runs[-1], (step,)]
                key = (frozenset(runs), str(self.sequences(steps)))
                if key not in seen and all(map(self.may_share, runs)):
                    seen.add(key)
                    yield runs

    def as_users_plan(self, runs):
        plan = super().as_users_plan([step for run in runs for step in run])
        return attrs.evolve(plan, joined=[step.operation.name for run in runs for step in run[1:]])

    def arrival(self, step, part, ends):
        job = self.job_of[step.name]
        times = [job.release, step.release]
        for other in self.before[step.name]:
            is_passed_on = self.job_of[other] is job and len(ends[other]) > 1
            times.append(ends[other][part if is_passed_on else -1] + self.steps[other].wait)
        return max(times)

    def part_ends(self, runs, length_of):
        """`length_of(step)` gives the setup and the run that a step takes."""
        free = dict.fromkeys(self.owners, 0)
        ends = {}
        for run in runs:
            step, mode, changeover, crew, *_ = run[0]
            machine = self.owners[mode.machine]
            if machine.capacity:
                ready = max(free[machine.name], *(self.arrival(member.operation, -1, ends) for member in run))
                length = max(length_of(member)[1] for member in run)
                free[machine.name] = self.bake(machine.name, ready, length, self.room(run))
                ends |= {member.operation.name: [free[machine.name]] for member in run}
                continue
            parts = [-1] if step.unbroken or machine.unlimited else range(self.job_of[step.name].parts)
            setting = [mode.machine, *(name for name, during in crew if during != "run")]
            running = [mode.machine, *(name for name, during in crew if during != "setup")]
            setup, length = length_of(run[0])
            time = self.work(setting, max(free[name] for name in setting), changeover)
            if mode.setup:
                time = self.work(setting, max(time, self.arrival(step, parts[0], ends)), setup)
            ready = max(time, *(free[name] for name in running))
            room = step.unbroken * (mode.duration - mode.setup + mode.deviation)
            ends[step.name] = []
            for part in parts:
                ready = max(ready, self.arrival(step, part, ends))
                ready = self.bake(running, ready, length / len(parts), room)
                ends[step.name].append(ready)
            free |= {name: time for name, during in crew if during == "setup"}
            free |= dict.fromkeys(running, ready)
            if machine.unlimited:
                free[machine.name] = 0
        return ends

    def bake(self, names, ready, length, room):
        """Unbroken work runs on into closed time if it must."""
        names = [names] if isinstance(names, str) else names
        return self.work(names, ready, 0, room) + length if room else self.work(names, ready, length)

    def completions_of(self, ends):
        return {job.name: max(ends[step.name][-1] + step.wait for step in job.operations) for job in self.shop.jobs}

    def completions(self, runs, late):
        def length_of(step):
            mode = step.mode
            return mode.setup, Fraction(mode.duration - mode.setup + mode.deviation * (step.operation.name in late))

        return self.completions_of(self.part_ends(runs, length_of))


def optimum(shop, budget, objective):
    floor = LotFloor(shop)
    return min(crew_oracle.value(shop, floor.promises(plan, budget), objective) for plan in floor.plans())
