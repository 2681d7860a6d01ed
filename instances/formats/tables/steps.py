"""The long table as routings: each job's or product's steps in their order, with their machines and times."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import attrs

from instances import limits
from instances.errors import InputError, listed, place
from instances.formats.tables.cells import SEPARATOR, CellReader, is_blank, quoted_names
from instances.formats.tables.layouts import is_total
from instances.formats.tables.table import NUMBERED, Cell, Entry, has, place_of
from instances.formats.tables.timekeeping import is_percentage
from instances.jobs import Mode
from instances.values import Time, simplest, spell

_DONE = re.compile(r"done|completed?|finished|closed|shipped|delivered|cancell?ed|erledigt|fertig", re.IGNORECASE)
_RUNNING = re.compile(r"in[ _-]?(progress|process|work)|running|started|active|wip|frozen|fixed|locked", re.IGNORECASE)


class Times(NamedTuple):
    """A mode before the quantity is known. `total` is a duration that was given beside a time per piece."""

    where: str
    fixed: Time
    per_piece: Time | None
    deviation: Time
    deviation_per_piece: Time
    share: Time
    quantity: Time | None
    total: Time | None

    def mode(self, machine: str | None, order_quantity: Time | None) -> Mode:
        quantity = order_quantity if self.quantity is None else self.quantity
        if quantity is None and self.per_piece is not None:
            raise InputError(f"{self.where}: there is a time per piece, but no quantity")
        duration = self.fixed + (quantity or 0) * (self.per_piece or 0)
        if self.total not in (None, duration, duration - self.fixed):
            raise InputError(
                f"{self.where}: the duration is not setup + quantity × time per piece, which is {spell(duration)}; "
                f"have one of them ignored with columns= (--column)"
            )
        deviation = self.deviation + (quantity or 0) * self.deviation_per_piece + self.share * duration
        return Mode(machine, duration, deviation)


@attrs.define
class Step:
    """`rows` are the positions of its entries in the table."""

    name: str
    sequence: Time | None
    rows: list[int] = attrs.field(factory=list)
    modes: dict[str | None, Times] = attrs.field(factory=dict)
    after: dict[str, Cell] = attrs.field(factory=dict)
    rules: dict[str, object] = attrs.field(factory=dict)  # those of `Operation`
    done: bool = False


@attrs.define
class Routing:
    entries: list[Entry] = attrs.field(factory=list)
    steps: list[Step] = attrs.field(factory=list)


def is_done(entry: Entry, reader: CellReader) -> bool:
    status = str(entry["status"].value or "") if "status" in entry else ""
    if _RUNNING.fullmatch(status):
        reader.notes.doubt(
            "running",
            f"{place_of(entry)}: work that is {status!r} is planned anew, in full; "
            f"advance() (cpmodels advance) keeps it running",
        )
    return bool(_DONE.fullmatch(status)) or (has(entry, "done") and reader.flag(entry["done"]))


def without_totals(entries: list[Entry], key: str, reader: CellReader) -> list[Entry]:
    """A row that says "total" and names no machine is left out; so is a last row that has nothing but a sum."""
    kept = []
    for entry in entries:
        labels = [entry[role].value for role in (key, "operation", "sequence", "machine") if has(entry, role)]
        if reader.exact_names or not (any(map(is_total, labels)) or (not labels and entry is entries[-1])):
            kept.append(entry)
            continue
        stays = (
            has(entry, "machine") and entry["machine"].row is entry[key].row and not is_total(entry["machine"].value)
        )
        kept += [entry] * stays
        reader.notes.doubt(
            f"total {stays}",
            f"{entry[key].row.place} looks like a total, {'but is read as work' if stays else 'and is left out'}",
        )
    return kept


def _number_in(text: str) -> tuple[str, Time] | None:
    """ "Op 20" is ("Op ", 20). In "J1.10" the number is 10."""
    parts = NUMBERED.fullmatch(text) if text[0].isdigit() else re.fullmatch(r"(.*?)(\d+)", text)
    return (parts[1], simplest(Fraction(parts[2]))) if parts and len(parts[2]) < 30 else None


class _StepReader:
    def __init__(self, entries: list[Entry], reader: CellReader, *, cyclic: bool) -> None:
        self._reader, self._cyclic = reader, cyclic
        texts = {str(entry["machine"].value) for entry in entries}
        self._mentions = Counter(part.strip() for text in texts for part in set(re.split(r"[;|,/+&]", text)))
        self._machines: dict[object, list[str | None]] = {}

    def _split(self, text: str, where: str) -> list[str]:
        """A slash makes a list only where its parts occur elsewhere or are numbered alike, since names have it too."""
        reader, wanted = self._reader, self._reader.options.machine_lists
        if wanted is False or (names := quoted_names(text)):
            return [text] if wanted is False else names or []
        together = [part.strip() for part in re.split(r"[+&]", text)]
        if len(together) > 1 and all(self._mentions[part] > 1 for part in together):
            raise InputError(
                f"machine {text!r} looks like a list of machines that work together, which is not modelled; "
                f"machine_lists=False (--no-machine-lists) keeps it as one name"
            )
        names = list(filter(None, SEPARATOR.split(text)))
        slashed = [part.strip() for name in names for part in name.split("/")]
        stems = {(_number_in(part) or (part,))[0] for part in slashed if part}
        if all(slashed) and (wanted or len(stems) == 1 or any(self._mentions[part] > 1 for part in slashed)):
            names = slashed
        if wanted is None and len(names) > 1:
            reader.notes.doubt(
                "lists",
                f"{where}: {text!r} is read as a choice of machines; machine_lists=False (--no-machine-lists) keeps it "
                f"as one name",
            )
        elif wanted is None and len(slashed) > 1:
            reader.notes.doubt(
                "slash",
                f"{where}: {text!r} is read as one machine; machine_lists=True (--machine-lists) makes it a choice",
            )
        return names or [text]

    def _machines_in(self, cell: Cell) -> list[str | None]:
        if cell.value is None and self._cyclic:
            return [None]
        if (key := (cell.value, type(cell.value))) not in self._machines:
            names = self._split(self._reader.text(cell), cell.row.place)
            self._machines[key] = [self._reader.spelt(name, "machine", cell.row.place) for name in names]
        return self._machines[key]

    def _deviation(self, entry: Entry, work: Time) -> tuple[Time, Time]:
        """As a time and as a share, of which one is 0."""
        reader, given = (
            self._reader,
            entry["deviation"] if has(entry, "deviation") and not is_blank(entry["deviation"].value) else None,
        )
        if given and is_percentage(given):
            share = Fraction(reader.number(given), 100)
            if 0 < share < Fraction(1, 100) and not str(given.value).endswith("%"):
                reader.notes.doubt(
                    "share", f"{given.row.place}: {given.what} is read as {given.value} %; for a quarter write 25"
                )
            return 0, share
        deviation = reader.times.length(given) if given else None
        if not has(entry, "max_duration"):
            return deviation or 0, 0
        if (longest := reader.times.length(entry["max_duration"])) < work:
            raise InputError(f"the duration {spell(work)} is above max_duration {spell(longest)}")
        if deviation is not None and work + deviation != longest:
            raise InputError(f"max_duration {spell(longest)} is not the duration plus the deviation")
        return longest - work, 0

    def _times(self, entry: Entry) -> Times:
        reader, length, where = self._reader, self._reader.times.length, place_of(entry)
        per_piece = length(entry["time_per_piece"]) if has(entry, "time_per_piece") else None
        work = entry.get("duration") or entry["time_per_piece"]
        duration = length(work) if per_piece is None or has(entry, "duration") else None
        deviation, share = self._deviation(entry, per_piece or 0 if duration is None else duration)
        each = duration is None and has(entry, "max_duration")  # it is the longest of the time that it stands beside
        if per_piece is None and reader.options.per_piece:
            per_piece, duration, each = duration, None, True
        elif per_piece is not None and deviation:
            reader.notes.doubt(
                "deviation",
                f"{where}: the deviation is read as that of {'one piece' if each else 'the whole operation'}; "
                f"a percentage leaves no doubt",
            )
        setup = length(entry["setup"]) if has(entry, "setup") and not is_blank(entry["setup"].value) else 0
        quantity = reader.number(entry["quantity"]) if has(entry, "quantity") and per_piece is not None else None
        fixed, total = (setup + (duration or 0), None) if per_piece is None else (setup, duration)
        return Times(where, fixed, per_piece, deviation * (not each), deviation * each, share, quantity, total)

    def _rules(self, entry: Entry) -> dict[str, object]:
        reader, rules = self._reader, dict[str, object]()
        if waits := [
            entry[role] for role in ("wait", "transport") if role in entry and not is_blank(entry[role].value)
        ]:
            rules["wait"] = sum(map(reader.times.length, waits))
        if has(entry, "family"):
            rules["family"] = reader.name(entry["family"], "family")
        if has(entry, "unbroken"):
            rules["unbroken"] = reader.flag(entry["unbroken"])
        return rules

    def add(self, step: Step, entry: Entry) -> None:
        """One more row of a step."""
        machines, alike = self._machines_in(entry["machine"]), [entry]
        for role in ("duration", "time_per_piece") if len(machines) > 1 else ():  # as in "M1; M2" beside "5; 7"
            if has(entry, role) and len(parts := re.split(r" *[;|] *", str(entry[role].value))) == len(machines):
                alike = [entry | {role: entry[role]._replace(value=part)} for part in parts]
        for machine, times in zip(machines, [self._times(one) for one in alike] * len(machines)):
            if machine in step.modes:
                raise InputError(
                    f"machine {machine} is given twice; if these are two steps, a column 'sequence' tells them apart"
                )
            step.modes[machine] = times
        for rule, value in self._rules(entry).items():
            if step.rules.setdefault(rule, value) != value:
                raise InputError(f"its rows differ in their {rule}, which cannot depend on the machine")
        if has(entry, "predecessors"):
            step.after |= dict.fromkeys(self._reader.names(entry["predecessors"]), entry["predecessors"])
        step.done |= is_done(entry, self._reader)


def _sequence(cell: Cell, reader: CellReader) -> Time:
    if (number := _number_in(reader.text(cell))) is None:
        raise InputError(f"{cell.what} must be a number, not {cell.value!r}")
    return number[1]


def _in_order(name: str, routing: Routing, reader: CellReader, *, sorted_by_machine: bool) -> list[Step]:
    steps, notes, wanted = routing.steps, reader.notes, reader.options.step_order
    where, rows = place_of(routing.entries[0]), sorted(row for step in steps for row in step.rows)
    if steps[0].sequence is not None:
        if len({step.sequence for step in steps}) < len(steps):
            notes.doubt(
                "ties", f"{where}: steps of {name} have the same sequence number, and run in the order of their rows"
            )
        return sorted(steps, key=lambda step: step.sequence or 0)
    numbers = [_number_in(step.name) if step.name else None for step in steps]
    numbered = None not in numbers and len({number[0] for number in numbers if number}) == 1
    by_number = [step for _, step in sorted(zip(numbers, steps), key=lambda pair: pair[0] or ())] if numbered else steps
    scattered = sorted_by_machine or rows[-1] - rows[0] >= len(rows)
    if numbered and (wanted == "numbers" or (scattered and wanted is None)):
        if by_number != steps and not notes.facts.count(
            fact := "steps run in the order of their numbers, not of their rows"
        ):
            notes.facts.append(fact)
        return by_number
    if by_number != steps and wanted is None:
        notes.doubt(
            "order",
            f"{where}: the steps of {name} run in the order of their rows ({listed(step.name for step in steps)}), not "
            f'of their numbers; step_order="numbers" (--step-order) changes that',
        )
    elif sorted_by_machine and len(steps) > 1 and wanted is None:
        notes.doubt(
            "order",
            "the rows seem sorted by machine, and nothing else gives the order of the steps; "
            "add a column 'sequence', or confirm with step_order=\"rows\" (--step-order)",
        )
    for step in (step for step in steps if step.rows[-1] - step.rows[0] >= len(step.rows)):
        if rows.index(step.rows[-1]) - rows.index(step.rows[0]) < len(step.rows):
            continue  # only other jobs' rows lie between
        again = place_of(routing.entries[rows.index(step.rows[-1])])
        notes.doubt(
            "again",
            f"{again}: operation {step.name} of job {name} comes again after another, and is read as a further choice "
            f"of machine; if it is a later step, give it a name of its own",
        )
    return steps


def _stand_together(entries: Sequence[Entry], label: Callable[[int], object]) -> bool:
    runs = [key for key, _ in groupby(range(len(entries)), label)]
    return len(runs) == len(set(runs))


def routings(entries: list[Entry], key: str, reader: CellReader, *, cyclic: bool) -> dict[str, Routing]:
    """By the name in the column `key`, which is "job" or "product"."""
    limits.at_most(len(entries), limits.MODES, "rows")
    entries = without_totals(entries, key, reader)
    found, steps, owners = dict[str, Routing](), dict[tuple[str, str, object], Step](), list[str]()
    step_reader, owner, name, sequence = _StepReader(entries, reader, cyclic=cyclic), "", "", None
    for position, entry in enumerate(entries):
        with place(place_of(entry)):
            # An empty job or operation continues the row above, as merged cells do.
            above, labels = owner, [role for role in ("operation", "sequence") if role in entry]
            if has(entry, key) or not owner:
                owner = reader.name(entry[key], key)
            if owner != above or any(has(entry, role) for role in labels):
                sequence = _sequence(entry["sequence"], reader) if "sequence" in entry else None
                named = has(entry, "operation") or labels == ["operation"]
                name = reader.name(entry["operation"], "operation", within=owner) if named else ""
        routing, identity = found.setdefault(owner, Routing()), (owner, name, sequence if labels else position)
        if identity not in steps:
            steps[identity] = Step(name, sequence)
            routing.steps.append(steps[identity])
        with place(f"{place_of(entry)}, {key} {owner}" + f", operation {name}" * bool(name)):
            step_reader.add(steps[identity], entry)
        steps[identity].rows.append(position)
        routing.entries.append(entry)
        owners.append(owner)
    by_machine = _stand_together(entries, lambda row: str(entries[row]["machine"].value))
    by_machine &= not _stand_together(entries, owners.__getitem__)
    for owner, routing in found.items():
        routing.steps = _in_order(owner, routing, reader, sorted_by_machine=by_machine)
        _name_steps(routing.steps)
        _doubt_zeros(routing.steps, reader)
    return found


def _name_steps(steps: list[Step]) -> None:
    """A step with no name has its number; steps of one name get theirs too."""
    counts = Counter(step.name for step in steps)
    for position, step in enumerate(steps, 1):
        number = spell(position if step.sequence is None else step.sequence)
        step.name = number if not step.name else step.name if counts[step.name] == 1 else f"{step.name} {number}"


def _doubt_zeros(steps: list[Step], reader: CellReader) -> None:
    for step in steps:
        idle = [machine for machine, times in step.modes.items() if not times.fixed and not times.per_piece]
        if 0 < len(idle) < len(step.modes) and not reader.exact_names:
            reader.notes.doubt(
                "zero",
                f"{step.modes[idle[0]].where}: a duration of zero is read as work that takes no time on {idle[0]}; "
                f'if it means "not on this machine", delete such rows',
            )
