"""What stage 4 gives: each row of a shop's tables as a typed record, with the cells that messages point to."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

import attrs

from instances.calendars import Stretch
from instances.departures import Departures
from instances.formats.tables.meaning.entries import Cell
from instances.formats.tables.typed.cells import Spellings
from instances.formats.tables.typed.vocabulary import Kind
from instances.shop import Arc
from instances.values import Time

T = TypeVar("T", covariant=True)

NO_MACHINE = "(no machine)"  # where a step takes time but no machine; any number may do so at once


class Stated(NamedTuple, Generic[T]):
    """A `value`, and the `cell` that gives it."""

    value: T
    cell: Cell


class Times(NamedTuple):
    """How long a step takes on one machine, before the order's quantity is known.

    Attributes:
        setup, run: what it takes whatever the quantity.
        per_piece: what each piece adds, if the time depends on the quantity.
        deviation, deviation_per_piece, deviation_share: its deviation is the sum of these three kinds.
        quantity: that of its own row, which wins over the order's.
        total: a duration that was given beside a time per piece, and must agree with it.
        efficiency: that of its own row, which wins over the machine's.
        setup_within: the part of its duration that is a setup, where a column says so.
        pieces_per_cycle: only so many are made at a time, so a quantity is rounded up to a multiple of it.
    """

    setup: Time = 0
    run: Time = 0
    per_piece: Time | None = None
    deviation: Time = 0
    deviation_per_piece: Time = 0
    deviation_share: Time = 0
    quantity: Time | None = None
    total: Time | None = None
    efficiency: Time | None = None
    setup_within: Time = 0
    pieces_per_cycle: Time | None = None


class NeedText(NamedTuple):
    """A need, as the column of some `field` has it. Each of the `names` is a person, a tool, a crew or a skill."""

    names: tuple[str, ...]
    during: str | None
    field: str
    handover: bool | None = None  # if the cell says
    share: Time = 1


class Option(NamedTuple):
    """A `machine` (or a group of them) that a step may use, with its `times` there and the `place` of its row.

    Attributes:
        needs: the people and tools of its row, or `None` if that leaves them to the step's other rows.
        worker: the one with whom it takes these times.
    """

    machine: str | None
    times: Times
    place: str
    needs: tuple[NeedText, ...] | None = None
    worker: str | None = None


class Amount(NamedTuple):
    """So much of some goods. The `unit` is "pieces", "kg", "trays", another word, or "" if none is said.

    It `is_converted` if its cell has another unit, such as tonnes.
    """

    value: Time
    unit: str
    cell: Cell
    is_converted: bool = False


class LotFacts(NamedTuple):
    """What a row says of how its lot moves on, and of the room that it takes in an oven."""

    transfer_quantity: Stated[Time] | None = None
    sublots: Stated[int] | None = None
    size: Amount | None = None
    size_per_piece: Amount | None = None
    pieces_per_tray: Amount | None = None  # its unit is the kind of tray
    recipe: str | None = None


def said(lots: Iterable[LotFacts], fact: Callable[[LotFacts], T | None]) -> list[T]:
    """Return one fact from each of the rows that state it."""
    return [value for value in map(fact, lots) if value is not None]


class OrderFacts(NamedTuple):
    """What a row says of its order. The `quantity` is read only if something depends on it."""

    release: Stated[Time] | None = None
    due: Stated[Time] | None = None
    given: Stated[Time] | None = None
    ship_at: Stated[Departures] | None = None
    weight: Stated[Time] | None = None
    chain: Stated[bool] | None = None
    quantity: Stated[Time | None] | None = None
    product: Stated[str] | None = None
    order_line: str = ""
    lot: LotFacts = LotFacts()


class StepRules(NamedTuple):
    """What a row says of its step, whichever machine it runs on."""

    wait: Time | None = None
    family: str | None = None
    unbroken: bool | None = None
    release: Time | None = None


class StepRecord(NamedTuple):
    """One row of the operations.

    Attributes:
        owner: the job, or the product, whose step it is.
        name, sequence: what tells the step from the owner's others. With neither, each row is a step.
        after, before: its predecessors and its successors, as they are written.
        kind: what it is of its step, where that has rows of several kinds.
        done: the word by which it is marked as done, or "".
    """

    place: str
    owner: str
    name: str
    sequence: Time | None
    options: Sequence[Option]
    rules: StepRules
    after: Mapping[str, Cell]
    done: str
    facts: OrderFacts
    before: Mapping[str, Cell] = {}
    kind: Kind | None = None


class OrderRecord(NamedTuple):
    """One row of the orders. `quantity_cell` is there even if it is empty, so that a message can point to it."""

    place: str
    job: str | None
    facts: OrderFacts
    family: str | None
    has_family_column: bool
    quantity_cell: Cell | None
    after: Mapping[str, Cell]
    done: str


class MachineText(NamedTuple):
    """The cell of a row that says which machines it is for. An empty `text` is all of them."""

    text: str
    place: str
    names_people: bool = False


class Shift(NamedTuple):
    """Open time within a period, and how its row says that, such as "Fri 07:00 to 13:00"."""

    stretch: Stretch
    shown: str


class ShiftRecord(NamedTuple):
    """A row of shifts. People may refer to it by its `label`, such as "early"."""

    machines: MachineText
    period: Time
    shifts: Sequence[Shift]
    label: str = ""


class SpanRecord(NamedTuple):
    """Downtime or overtime."""

    machines: MachineText
    stretch: Stretch


class MachineRecord(NamedTuple):
    """One row of the machines: how many there are of it, its group, its efficiency, and how it begins."""

    machines: MachineText
    how_many: int | None
    group: str | None
    efficiency: Time | None
    family: str | None
    first: Sequence[str]
    unlimited: bool
    capacity: Amount | None
    shifts: Sequence[str]  # the labels of rows of shifts
    operators: Sequence[str]  # any one of whom can run it
    collected: Stated[Departures] | None
    returned: Stated[Departures] | None


class PersonRecord(NamedTuple):
    """One row of the people: a person, a tool, or a crew of `how_many`.

    Attributes:
        shifts: the labels of rows of shifts.
        has_hours: whether it gives those, or hours of its own.
        is_tool: whether the header of its column says so.
    """

    place: str
    name: str
    how_many: int | None
    skills: Sequence[str]
    shifts: Sequence[str]
    has_hours: bool
    is_tool: bool


class ChangeoverRecord(NamedTuple):
    """`title` is that of its table if that has no column of machines, since it may then name one."""

    machines: MachineText
    title: str
    source: str | None
    target: str
    time: Time


class Settings(NamedTuple):
    """What a sheet "Settings" says beyond time 0 and the unit."""

    is_cyclic: bool = False
    wip: int | None = None
    exact_names: bool = False


@attrs.frozen(kw_only=True)
class Records:
    """All rows of a shop's tables.

    Attributes:
        rows_of_work: how many rows the steps come from.
        by_product: whether the steps are those of products, and not of jobs.
        names_operations, labels_steps: whether there is a column of operations; and whether that or a sequence.
        start, unit: time 0 and the unit of all times, as far as the file tells them.
        guesses_start: whether nobody has said when time 0 is.
        states_unit: whether the unit is more than a remark in the headers: it was given, or times were converted.
        ship_at: the shipping times of orders that have none of their own.
        spellings: the names seen so far.
        labels: by the place of a row of steps or orders, what it has in the columns that are not read.
    """

    steps: Sequence[StepRecord]
    orders: Sequence[OrderRecord]
    machines: Sequence[MachineRecord]
    people: Sequence[PersonRecord]
    shifts: Sequence[ShiftRecord]
    downtime: Sequence[SpanRecord]
    weekly_stops: Sequence[ShiftRecord]
    overtime: Sequence[SpanRecord]
    changeovers: Sequence[ChangeoverRecord]
    arcs: Sequence[Arc]
    settings: Settings
    by_product: bool
    names_operations: bool
    labels_steps: bool
    start: datetime.datetime | None
    unit: str | None
    rows_of_work: int
    guesses_start: bool
    states_unit: bool
    ship_at: Stated[Departures] | None
    spellings: Spellings
    labels: Mapping[str, Mapping[str, str]]

    @property
    def lots(self) -> list[LotFacts]:
        """What each row of the steps and of the orders says of its lot."""
        return [row.facts.lot for row in self.steps] + [row.facts.lot for row in self.orders]
