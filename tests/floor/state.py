"""The true state of a floor, of which the bookings show only a part."""

from copy import copy
from dataclasses import dataclass, field
from typing import NamedTuple


class Pace(NamedTuple):
    """How long an operation truly takes, on whichever machine."""

    setup_factor: float = 1
    run_factor: float = 1
    share_of_deviation: float = 0

    def setup(self, mode):
        return mode.setup * self.setup_factor

    def run(self, mode):
        return (mode.duration - mode.setup) * self.run_factor + mode.deviation * self.share_of_deviation


ON_TIME = Pace()
LATE = Pace(share_of_deviation=1)


@dataclass
class Progress:
    """How far one operation has come.

    Attributes:
        crew: for each need, who has been on it, or `None` if nobody has yet.
        batch: the operations of its run in an oven, or else itself alone.
        start: when work on its lot began, which is after any changeover.
        part_ends: when each of the parts that are done was done.
    """

    machine: str
    crew: tuple
    batch: tuple
    start: float | None = None
    end: float | None = None
    setup_worked: float = 0
    run_worked: float = 0
    part_ends: tuple = ()


class Tooling(NamedTuple):
    """What a machine is set up for.

    The rules count a changeover from one operation to the next. So `family` is that of the last operation, and work on
    a changeover to `target` counts only if that family does come next.
    """

    family: str | None = None
    last_operation: str | None = None
    target: str | None = None
    worked: float = 0


class UnbookedWait(NamedTuple):
    """A step was set up and waiting, while an allowed operator was there and had no booked work, then or since."""

    operation: str
    operator: str


@dataclass
class State:
    """The whole floor at `now`. `holders` has the operation that each busy machine, person and tool is held by.

    Seats are numbered anew by each plan. So `held` has each need that is being met, by its operation and its number.
    """

    now: float = 0
    progress: dict = field(default_factory=dict)
    tooling: dict = field(default_factory=dict)
    holders: dict = field(default_factory=dict)
    unbooked_waits: frozenset = frozenset()
    held: frozenset = frozenset()

    @classmethod
    def at_first(cls, shop):
        return cls(tooling={machine.name: Tooling(machine.family) for machine in shop.machine_rules})

    def for_a_new_plan(self):
        """Return a copy in which only work that has started holds anything, since a plan may give up a changeover."""
        started = {name: copy(progress) for name, progress in self.progress.items() if progress.start is not None}
        holders = {owner: name for owner, name in self.holders.items() if name in started}
        held = frozenset((name, need) for name, need in self.held if name in started)
        return State(self.now, started, dict(self.tooling), holders, self.unbooked_waits, held)

    def holds(self, rules, lists):
        """Yield each machine, person, tool and seat that work under way holds under these lists, with that work."""
        for owner, name in self.holders.items():
            if self.has_started(name) and "@" not in owner and owner not in rules.shared:
                yield owner, name
        for name, need in sorted(self.held):
            if self.has_started(name):
                owners = lists.owners(rules, name, need, self.progress[name].crew[need])
                yield from ((owner, name) for owner in owners if "@" in owner)

    def has_started(self, name):
        return name in self.progress and self.progress[name].start is not None

    def is_done(self, name):
        return name in self.progress and self.progress[name].end is not None

    def under_way(self):
        return [name for name in self.progress if self.has_started(name) and not self.is_done(name)]

    def open_orders(self, shop):
        return [job for job in shop.jobs if not all(self.is_done(step.name) for step in job.operations)]

    def completion(self, job):
        return max(self.progress[step.name].end + step.wait for step in job.operations)
