"""Routings: the rows of each job or product joined to steps, in the order in which those run."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from operator import is_not

import attrs

from instances.errors import InputError, listed
from instances.formats.open_points import Answer
from instances.formats.reading import Notes, Options
from instances.formats.tables.meaning.entries import Cell
from instances.formats.tables.meaning.headings import describes
from instances.formats.tables.typed.machine_lists import stem_and_number, stem_of
from instances.formats.tables.typed.records import LotFacts, Option, Records, StepRecord, StepRules
from instances.formats.tables.typed.vocabulary import COMPONENT
from instances.formats.tables.typed.work_records import step_place
from instances.values import Time, spell

_BY_NUMBERS = Answer("steps run in the order of their numbers", "step_order", "numbers")
_OF_A_MACHINE = re.compile("machine|resource|cent|station|cost|price|rate", re.IGNORECASE)
_COMPONENTS = ("material", "component")
_GENERIC_STEMS = ("", "m", "machine", "mc", "wc", "r", "s", "station", "stage")


@attrs.define
class Step:
    """One step, from all its rows.

    Attributes:
        rows: their places among the records. `repeats` has those that add no machine.
        options: by machine, its first row.
        all_options: those, and the further rows of a machine that have other people, as they stand.
        release: the latest date that a column of releases has in its rows.
        lots: what those of its rows say of the lot that say anything.
    """

    name: str
    sequence: Time | None
    rules: StepRules
    rows: list[int] = attrs.field(factory=list)
    repeats: list[int] = attrs.field(factory=list)
    options: dict[str | None, Option] = attrs.field(factory=dict)
    after: dict[str, Cell] = attrs.field(factory=dict)
    before: dict[str, Cell] = attrs.field(factory=dict)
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
        if len(set(items)) == len(items) and all(map(str.isdigit, items)):
            notes.doubt(
                "single lines",
                f"{rows[0].place}: each row of {rows[0].owner} has a line number of its own, and is read as a job; "
                "if they are the steps of one route, have that column read as the sequence",
            )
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


def _is_a_repeat(step: Step, record: StepRecord) -> bool:
    """Return whether the step has an earlier row for the same machine and people."""
    for option in record.options:
        known = step.options.get(option.machine)
        if known and (known.needs, known.worker) == (option.needs, option.worker):
            return True
    return False


def _differences(records: Records, one: StepRecord, other: StepRecord) -> list[str]:
    """Return the headers under which two rows differ, of their products and of the columns that are not read."""
    own, theirs = (records.labels.get(record.place, {}) for record in (one, other))
    headers = [header for header in {**own, **theirs} if own.get(header) != theirs.get(header)]
    if one.facts.product and other.facts.product and one.facts.product.value != other.facts.product.value:
        headers.append(one.facts.product.cell.column.header)
    return headers


def _is_done_again(records: Records, step: Step, record: StepRecord, routing: Routing) -> bool:
    """Return whether a row that repeats a step is a further pass. An export may repeat it for each component."""
    differences = _differences(records, records.steps[step.rows[0]], record)
    if any(map(COMPONENT.search, differences)):
        return False
    has_come_back = record.sequence is None and routing.records[-1] is not records.steps[step.rows[-1]]
    return bool(differences) or has_come_back


def _doubt_repeat(record: StepRecord, notes: Notes, *, is_again: bool) -> None:
    repeat = f"{record.place}: this row repeats a step of {record.owner} on its machine"
    if is_again:
        text = f'{repeat}, and is planned as a further pass; repeats="once" (--repeats) makes them one'
        notes.doubt("passes", text, Answer("such rows are the same work", "repeats", "once"))
    else:
        text = f'{repeat}, and counts only once; repeats="again" (--repeats) plans each such row'
        notes.doubt("repeats", text, Answer("each such row is work of its own", "repeats", "again"))


def _doubt_choice(records: Records, step: Step, record: StepRecord, notes: Notes) -> None:
    """Two machines for one step are a choice, unless their rows describe different work."""
    described = [
        header
        for header in _differences(records, records.steps[step.rows[0]], record)
        if describes(header) and not _OF_A_MACHINE.search(header)
    ]
    if described:
        notes.doubt(
            "choices",
            f"{record.place}: this row is read as a further choice of machine for its step, though its "
            f"{described[0]!r} differs; if it is other work, give it a number of its own",
        )


def _link_successors(routing: Routing) -> None:
    steps = {step.name: step for step in routing.steps}
    for step in routing.steps:
        for name, cell in step.before.items():
            if name not in steps and name != "0":
                raise InputError(f"{cell.row.place}: {cell.what} name {name!r}, but {routing.order} has no such step")
            if name in steps:
                steps[name].after[step.name] = cell


def _add(step: Step, record: StepRecord) -> None:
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
    step.before |= record.before
    step.done = step.done or record.done


def _stand_together(labels: Sequence[object]) -> bool:
    runs = [label for label, _ in groupby(labels)]
    return len(runs) == len(set(runs))


def _by_number(steps: Sequence[Step]) -> list[Step] | None:
    """Return the steps in the order of the numbers in their names, if they are numbered alike."""
    numbers = [stem_and_number(step.name) if step.name else None for step in steps]
    if None in numbers or len({number[0] for number in numbers if number}) != 1:
        return None
    return [step for _, step in sorted(zip(numbers, steps), key=lambda pair: pair[0] or ())]


class _Sorter:
    """Puts each routing's steps in the order in which they run."""

    def __init__(self, records: Records, owners: Sequence[str], options: Options, notes: Notes) -> None:
        self._records = records.steps
        self._wanted = options.step_order
        self._notes = notes
        machines = [row.options[0].machine for row in records.steps]
        self._sorted_by_machine = _stand_together(machines) and not _stand_together(owners)
        self._has_one_sequence = records.names_operations and len({row.sequence for row in records.steps}) == 1
        queues = defaultdict(list)
        for machine, row in zip(machines, records.steps):
            queues[machine].append(row.sequence or 0)
        rise = all(one < other for queue in queues.values() for one, other in pairwise(queue))
        begin_alike = len({min(queue) for queue in queues.values()}) == 1
        are_distinct = all(len(set(queue)) == len(queue) for queue in queues.values())
        self._gives_places_in_queues = (self._sorted_by_machine and rise) or (begin_alike and are_distinct)

    def in_order(self, name: str, routing: Routing, *, may_tie: bool) -> list[Step]:
        steps = routing.steps
        if steps[0].sequence is None:
            return self._without_sequence(name, routing)
        by_number = _by_number(steps)
        by_sequence = sorted(steps, key=lambda step: step.sequence or 0)
        if by_number and self._wanted == "numbers":
            return by_number
        if self._has_one_sequence and (by_number is None or self._wanted == "rows"):
            return self._without_sequence(name, routing)
        if by_number and self._has_one_sequence:
            return by_number
        if (
            by_number
            and self._gives_places_in_queues
            and self._wanted is None
            and any(map(is_not, by_number, by_sequence))
        ):
            self._notes.doubt(
                "queues",
                f"{routing.records[0].place}: the sequence seems to give each row's place at its machine, so the steps "
                f'of {name} run in the order of their own numbers; step_order="rows" (--step-order) keeps the sequence',
            )
            return by_number
        self._doubt_restart(name, routing)
        if len({step.sequence for step in steps}) < len(steps) and not may_tie:
            self._notes.doubt(
                "ties",
                f"{routing.records[0].place}: steps of {name} have the same sequence number, "
                "and run in the order of their rows",
            )
        return by_sequence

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
        is_numbered = _by_number(steps) is not None
        by_number = _by_number(steps) or steps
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
    passes = Counter[str]()
    for position, step in enumerate(steps, 1):
        if step.name and counts[step.name] == 1:
            continue
        number = spell(position if step.sequence is None else step.sequence)
        step.name = f"{step.name} {number}".strip()
        passes[step.name] += 1
        if passes[step.name] > 1:
            step.name += f" ({passes[step.name]})"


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
        if step and _is_a_repeat(step, record):
            is_again = options.repeats == "again"
            if options.repeats is None:
                is_again = _is_done_again(records, step, record, routings[owner])
                _doubt_repeat(record, notes, is_again=is_again)
            if is_again:
                step = None
            else:
                step.repeats.append(index)
        elif step and records.labels:
            _doubt_choice(records, step, record, notes)
        if step is None:
            step = Step(name, record.sequence, record.rules)
            steps[identity] = step
            routings[owner].steps.append(step)
        try:  # `place` would need its text for every row
            _add(step, record)
        except InputError as error:
            raise InputError(f"{step_place(record.place, key, owner, name)}: {error}") from None
        step.rows.append(index)
        routings[owner].records.append(record)
    has_needs = any(record.options[0].needs for record in records.steps)
    sorter = _Sorter(records, owners, options, notes)
    for owner, routing in routings.items():
        routing.steps = sorter.in_order(owner, routing, may_tie=by_machine)
        _name_steps(routing.steps)
        _link_successors(routing)
        if not records.spellings.are_exact:
            _doubt_zeros(routing.steps, notes)
            if has_needs:
                _doubt_unattended(routing.steps, notes)
    if each_row_is_a_step and routings and options.step_order is None:
        _doubt_route_or_choice(list(routings.values()), records.by_product, notes)
    return routings
