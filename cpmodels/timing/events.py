"""A plan as a graph of events. An event waits for earlier ones along its arcs, and then takes some open time."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from cpmodels.timing.calendars import ScaledCalendar
from cpmodels.timing.shop import TimedShop
from instances.values import Time

ORIGIN = -1  # the event at time 0


class Arc(NamedTuple):
    """What follows this arc begins at least `lag` after the `event`. The lag runs through closed time too."""

    event: int
    lag: int


class Kind(Enum):
    """What an event is the end of."""

    CHANGEOVER = auto()
    SETUP = auto()
    RUN = auto()  # or its first part
    NEXT_PART = auto()  # of the run that the event before it belongs to. It is late if that is.
    MOMENT = auto()  # no work: a lot has reached an oven, or leaves it
    SHARED = auto()  # no work: an oven is loaded or unloaded. This belongs to all the members of its run.


class Event(NamedTuple):
    """The end of a piece of work.

    Attributes:
        number: what arcs call it. The end of an operation has that operation's number.
        operation: the operation that it belongs to.
        arcs: all that the work waits for. Where several bind at once, the first is named as the cause.
        duration, deviation: the open time that the work takes, and what it takes on top if its operation is late.
        calendar: when the work can go on, or `None` for always.
        room: the open stretch that the work needs in one piece, or 0 if it may pause.
    """

    number: int
    operation: int
    arcs: Sequence[Arc]
    duration: int
    deviation: int
    calendar: ScaledCalendar | None
    room: int
    kind: Kind = Kind.RUN

    @property
    def ends_operation(self) -> bool:
        return self.number == self.operation


class EventGraph:
    """The events of one plan.

    Attributes:
        events: by number, each after all that it waits for.
        completions: by job, what its completion waits for. A job with no arcs is not in this plan.
        cost: what the plan costs apart from its times, in the user's unit.
        modes: by operation, the number of its mode. Without them, each has its first.
    """

    modes: Sequence[int] = ()

    def __init__(
        self, shop: TimedShop, events: Mapping[int, Event], completions: Sequence[Sequence[Arc]], cost: Time = 0
    ) -> None:
        self.shop = shop
        self.events = events
        self.completions = completions
        self.cost = cost

    def mode_of(self, operation: int) -> int:
        return self.modes[operation] if self.modes else 0

    def mates_of(self, operation: int) -> Sequence[int]:
        """Return the members of the operation's run in the order of their events, if it is in an oven."""
        return ()

    def run(self, operation: int) -> list[Event]:
        """Return the work of the operation's run: one event, or one for each part."""
        return [self.events[operation]]
