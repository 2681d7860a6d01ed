"""Routings: the rows of each job or product joined to steps, in the order in which those run."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby

import attrs

from instances.errors import InputError, listed
from instances.formats.open_points import Answer
from instances.formats.reading import Notes, Options
from instances.formats.tables.meaning.entries import Cell
from instances.formats.tables.typed.machine_lists import stem_and_number, stem_of
from instances.formats.tables.typed.records import LotFacts, Option, Records, StepRecord, StepRules
from instances.formats.tables.typed.work_records import step_place
from instances.values import Time, spell

_BY_NUMBERS = Answer("steps run in the order of their numbers", "step_order", "numbers")
_COMPONENTS = ("material", "component")
_GENERIC_STEMS = ("", "m", "machine", "mc", "wc", "r", "s", "station", "stage")


@attrs.define
class Step:
    """One step, from all its rows.

    Attributes:
        rows: their places among the records.
        options: by machine, its first row.
        all_options: those, and the further rows of a machine that have other people, as they stand.
        release: the latest date that a column of releases has in its rows.
        lots: what those of its rows say of the lot that say anything.
    """

    name: str
    sequence: Time | None
    rules: StepRules
    rows: list[int] = attrs.field(factory=list)
    options: dict[str | None, Option] = attrs.field(factory=dict)
    after: dict[str, Cell] = attrs.field(factory=dict)
    all_options: list[Option] = attrs.field(factory=list)
    release: Time = 0
    lots: list[LotFacts] = attrs.field(factory=list)
    done: str = ""


@attrs.define
class Routing:
    """The `steps` of a job or a product, and their `records`. If it is one line of an order, `order` names that."""

    order: str
    records: list[StepRecord] = attrs.field(factory=list)
    steps: list[Step] = attrs.field(factory=list)


def _label(record: StepRecord) -> tuple[str, Time | None]:
    return record.name, record.sequence


def _items(rows: Sequence[StepRecord]) -> list[str]:
    """Return which line of its order each row is for. A row that does not say continues the one above."""
    items = []
    line = ""
    product = ""
    for row in rows:
        line = row.facts.order_line or line
        product = row.facts.product.value if row.facts.product else product
        items.append(line or product)
    return items


def _has_several_lines(rows: Sequence[StepRecord], items: Sequence[str], labels_steps: bool, notes: Notes) -> bool:
    """Return whether a job's rows are the routes of several items, rather than the components of its steps."""
    if len(set(items)) < 2 or "" in items:
        return False
    if any(row.facts.order_line for row in rows):
        return True
    column = next(row.facts.product.cell.column for row in rows if row.facts.product)
    items_of_step = defaultdict(set)
    options_of_step = defaultdict(set)
    for row, item in zip(rows, items):
        items_of_step[_label(row)].add(item)
        options_of_step[_label(row)].add(tuple((option.machine, option.times) for option in row.options))
    steps_recur = labels_steps and any(len(found) > 1 for found in items_of_step.values())
    rows_are_equal = all(len(found) == 1 for found in options_of_step.values())
    if steps_recur and rows_are_equal and column.heading.bare in _COMPONENTS:
        return False
    if steps_recur:
        return True
    several = f"{rows[0].place}: the rows of job {rows[0].owner} differ in their {column.header!r}"
    if not labels_steps and len(set(items)) < len(items):
        notes.doubt("lines", f"{several}, and each is read as a line of the order, with a route of its own")
        return True
    notes.doubt(
        "one route",
        f"{several}, but are read as one route. If each is a line of the order with a route of its own, say so with "
        f"--column '{column.header}=order line' (columns=)",
        Answer("each is a line with a route of its own", "columns", "order line", column.sheet, column.header),
    )
    return False


def _owners(records: Records, notes: Notes) -> list[str]:
    """Return the routing that each row belongs to. Each line of an order has its own, named "order/item"."""
    owners = [row.owner for row in records.steps]
    if records.by_product or not any(row.facts.product or row.facts.order_line for row in records.steps):
        return owners
    rows_of = defaultdict(list)
    for index, owner in enumerate(owners):
        rows_of[owner].append(index)
    for owner, indices in rows_of.items():
        rows = [records.steps[index] for index in indices]
        items = _items(rows)
        if _has_several_lines(rows, items, records.labels_steps, notes):
            notes.note("an order with several items has a job for each, named order/item")
            for index, item in zip(indices, items):
                owners[index] = f"{owner}/{item}"
    return owners


def _named_by_machine(records: Records) -> bool:
    """Return whether steps go by their machines: they have no names, and their predecessors are machines."""
    if records.names_operations:
        return False
    words = {word for row in records.steps for word in row.after}
    machines = {option.machine for row in records.steps for option in row.options}
    numbers = {spell(row.sequence) for row in records.steps if row.sequence is not None}
    return bool(words) and words <= machines and not words <= numbers


def _add(step: Step, record: StepRecord, notes: Notes) -> None:
    """Add one more row to a step."""
    for option in record.options:
        known = step.options.setdefault(option.machine, option)
        if known is option or (known.needs, known.worker) != (option.needs, option.worker):
            step.all_options.append(option)
            continue
        if known.times != option.times:
            raise InputError(
                f"machine {option.machine} is given twice; if these are two steps, a column 'sequence' tells them apart"
            )
        notes.note("rows that repeat a step, as an export does for each of its components, are read as one")
    if record.rules != step.rules:
        for rule, old, new in zip(StepRules._fields, step.rules, record.rules):
            if None not in (old, new) and old != new:
                raise InputError(f"its rows differ in their {rule}, which cannot depend on the machine")
        step.rules = StepRules._make(new if old is None else old for old, new in zip(step.rules, record.rules))
    if record.facts.release:
        step.release = max(step.release, record.facts.release.value)
    if any(record.facts.lot):
        step.lots.append(record.facts.lot)
    step.after |= record.after
    step.done = step.done or record.done


def _stand_together(labels: Sequence[object]) -> bool:
    runs = [label for label, _ in groupby(labels)]
    return len(runs) == len(set(runs))


class _Sorter:
    """Puts each routing's steps in the order in which they run."""

    def __init__(self, records: Records, owners: Sequence[str], options: Options, notes: Notes) -> None:
        self._records = records.steps
        self._wanted = options.step_order
        self._notes = notes
        machines = [row.options[0].machine for row in records.steps]
        self._sorted_by_machine = _stand_together(machines) and not _stand_together(owners)

    def in_order(self, name: str, routing: Routing, *, may_tie: bool) -> list[Step]:
        steps = routing.steps
        if steps[0].sequence is None:
            return self._without_sequence(name, routing)
        self._doubt_restart(name, routing)
        if len({step.sequence for step in steps}) < len(steps) and not may_tie:
            self._notes.doubt(
                "ties",
                f"{routing.records[0].place}: steps of {name} have the same sequence number, "
                "and run in the order of their rows",
            )
        return sorted(steps, key=lambda step: step.sequence or 0)

    def _doubt_restart(self, name: str, routing: Routing) -> None:
        """A sequence that runs through and then starts again may be that of another job with the same name."""
        sequences = [sequence for sequence, _ in groupby(record.sequence for record in routing.records)]
        if len(set(sequences)) == len(sequences) or self._sorted_by_machine:
            return
        if any(len(step.options) > 1 for step in routing.steps) and sequences.count(sequences[0]) > 1:
            step = next(step for step in routing.steps if step.sequence == sequences[0])
            self._notes.doubt(
                "again",
                f"{self._records[step.rows[-1]].place}: the sequence of {name} starts again, and its rows are read as "
                "further choices of machine; if they are another job's, give that a name of its own",
            )

    def _without_sequence(self, name: str, routing: Routing) -> list[Step]:
        steps = routing.steps
        rows = sorted(row for step in steps for row in step.rows)
        numbers = [stem_and_number(step.name) if step.name else None for step in steps]
        is_numbered = None not in numbers and len({number[0] for number in numbers if number}) == 1
        by_number = steps
        if is_numbered:
            by_number = [step for _, step in sorted(zip(numbers, steps), key=lambda pair: pair[0] or ())]
        agree = all(one is other for one, other in zip(steps, by_number))
        is_scattered = self._sorted_by_machine or rows[-1] - rows[0] >= len(rows)
        if is_numbered and (self._wanted == "numbers" or (is_scattered and self._wanted is None)):
            if not agree:
                self._notes.note("steps run in the order of their numbers, not of their rows")
            return by_number
        if not agree and self._wanted is None:
            self._notes.doubt(
                "order",
                f"{routing.records[0].place}: the steps of {name} run in the order of their rows "
                f'({listed(step.name for step in steps)}), not of their numbers; step_order="numbers" (--step-order) '
                "changes that",
                _BY_NUMBERS,
            )
        elif self._sorted_by_machine and len(steps) > 1 and self._wanted is None:
            self._notes.doubt(
                "order",
                "the rows seem sorted by machine, and nothing else gives the order of the steps; "
                "add a column 'sequence', or confirm with step_order=\"rows\" (--step-order)",
            )
        self._doubt_repeats(name, steps, rows)
        return steps

    def _doubt_repeats(self, name: str, steps: Sequence[Step], rows: Sequence[int]) -> None:
        turn = {row: number for number, row in enumerate(rows)}
        for step in steps:
            if turn[step.rows[-1]] - turn[step.rows[0]] >= len(step.rows):
                self._notes.doubt(
                    "again",
                    f"{self._records[step.rows[-1]].place}: operation {step.name} of job {name} comes again after "
                    "another, and is read as a further choice of machine; if it is a later step, give it a name of "
                    "its own",
                )


def _name_steps(steps: Sequence[Step]) -> None:
    """Give a step with no name its number, and add their numbers to steps of one name."""
    counts = Counter(step.name for step in steps)
    for position, step in enumerate(steps, 1):
        if step.name and counts[step.name] == 1:
            continue
        number = spell(position if step.sequence is None else step.sequence)
        step.name = f"{step.name} {number}".strip()


def _doubt_zeros(steps: Sequence[Step], notes: Notes) -> None:
    for step in steps:
        if len(step.options) < 2:
            continue
        idle = [option for option in step.options.values() if not any(option.times[:3])]
        if 0 < len(idle) < len(step.options):
            notes.doubt(
                "zero",
                f"{idle[0].place}: a duration of zero is read as work that takes no time on {idle[0].machine}; "
                f'if it means "not on this machine", delete such rows',
            )


def _doubt_unattended(steps: Sequence[Step], notes: Notes) -> None:
    """An empty cell takes the people of the step's other rows. Where those differ, it has only what they share."""
    for step in steps:
        stated = {option.needs for option in step.all_options if option.needs is not None}
        empty = [option for option in step.all_options if option.needs is None]
        if empty and len(stated) > 1:
            notes.doubt(
                "unattended",
                f"{empty[0].place}: the other rows of step {step.name} differ in their people, and this one names "
                f"nobody, so {empty[0].machine} is read as running unattended; write 'unattended' to confirm",
            )


def _doubt_route_or_choice(routings: Sequence[Routing], by_product: bool, notes: Notes) -> None:
    """Rows that name no steps may be a route through their machines, or a choice among them."""
    routes = [[next(iter(step.options)) or "" for step in routing.steps] for routing in routings]
    if any(len(route) != len(set(route)) for route in routes) or max(map(len, routes)) < 2:
        return
    stems = [{stem_of(machine).strip(" -_").lower() for machine in route} for route in routes]
    are_alike = all(len(found) == 1 and not found <= set(_GENERIC_STEMS) for found in stems)
    is_full_table = by_product and len(routes) > 1 and "order" in notes.doubts
    if are_alike or is_full_table:
        notes.doubts.pop("order", None)
        notes.doubt(
            "choice",
            f"{routings[0].records[0].place}: no column names the steps, so each job is read as a route through all "
            'its machines. If it needs only one of them, a choice, give step_order="choice" (--step-order); '
            'step_order="rows" confirms the route',
            Answer("each job needs only one of its machines", "step_order", "choice"),
        )


def routings_of(records: Records, options: Options, notes: Notes) -> dict[str, Routing]:
    """Return the routing of each job, or of each product."""
    key = "product" if records.by_product else "job"
    if options.step_order == "choice" and records.labels_steps:
        raise InputError('step_order="choice" is for a table with no column that names or numbers the steps')
    owners = _owners(records, notes)
    by_machine = _named_by_machine(records)
    each_row_is_a_step = not records.labels_steps and options.step_order != "choice"
    routings: dict[str, Routing] = {}
    steps: dict[tuple[str, str, object], Step] = {}
    for index, (owner, record) in enumerate(zip(owners, records.steps)):
        if owner not in routings:
            routings[owner] = Routing(record.owner)
        name = str(record.options[0].machine) if by_machine else record.name
        identity = (owner, name, index if each_row_is_a_step else record.sequence)
        step = steps.get(identity)
        if step is None:
            step = Step(name, record.sequence, record.rules)
            steps[identity] = step
            routings[owner].steps.append(step)
        try:  # `place` would need its text for every row
            _add(step, record, notes)
        except InputError as error:
            raise InputError(f"{step_place(record.place, key, owner, name)}: {error}") from None
        step.rows.append(index)
        routings[owner].records.append(record)
    has_needs = any(record.options[0].needs for record in records.steps)
    sorter = _Sorter(records, owners, options, notes)
    for owner, routing in routings.items():
        routing.steps = sorter.in_order(owner, routing, may_tie=by_machine)
        _name_steps(routing.steps)
        if not records.spellings.are_exact:
            _doubt_zeros(routing.steps, notes)
            if has_needs:
                _doubt_unattended(routing.steps, notes)
    if each_row_is_a_step and routings and options.step_order is None:
        _doubt_route_or_choice(list(routings.values()), records.by_product, notes)
    return routings
