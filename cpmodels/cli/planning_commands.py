"""The commands of a planner's week, which read the shop's bookings."""

import datetime
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Exit, Option

import cpmodels as cm
from cpmodels.cli import parameters as p
from cpmodels.cli.reader import Reader, reading
from cpmodels.cli.status import INTERRUPTED
from instances.errors import InputError, listed

if TYPE_CHECKING:
    from cpmodels.core.replanned import Breakdown
    from cpmodels.planning.request import Request
    from instances.formats.reading import Notes

OldPlan = Annotated[str, Argument(metavar="PLAN", help="The last plan: its .json or its .xlsx.")]
Now = Annotated[str | None, Option(metavar="TIME", help="A number, or a date such as 2027-01-05T06:00.")]
Bookings = Annotated[str | None, Option(metavar="FILE", help="All bookings so far. [default: as for the old plan]")]
Freeze = Annotated[str, Option(metavar="TIME", help="What starts within so long does not move: 240, or 4h.")]
Given = Annotated[list[str] | None, Option(metavar="ORDER=DATE", help="Another given date for an order.")]
Down = Annotated[list[str] | None, Option(metavar="NAME=FROM..TO", help="A machine or a person is out.")]


def _pairs(texts: list[str] | None, option: str, example: str) -> list[tuple[str, str]]:
    pairs = []
    for text in texts or ():
        name, sign, value = text.rpartition("=")
        if not sign:
            raise InputError(f"{option} takes such as {example}, not {text!r}")
        pairs.append((name, value))
    return pairs


def _stretches(texts: list[str] | None, option: str) -> list[tuple[str, str, str]]:
    example = "saw=2027-01-05T06:00..2027-01-05T14:00"
    stretches = []
    for name, value in _pairs(texts, option, example):
        start, dots, end = value.partition("..")
        if not dots:
            raise InputError(f"{option} takes such as {example}, not {value!r}")
        stretches.append((name, start, end))
    return stretches


def _breakdowns(texts: list[str] | None, shop: "cm.JobShop") -> "list[Breakdown]":
    from cpmodels.core.replanned import Breakdown
    from cpmodels.planning.trials import change_of

    change = change_of(shop, (), (), _stretches(texts, "--down"))
    return [Breakdown(name, start, end) for name, (start, end) in change.down]


def _length(text: str) -> str | datetime.timedelta:
    """Return a length of time that has a unit as a timedelta, and a bare number as it is."""
    from instances.dates import SECONDS

    found = re.fullmatch(r"(\d+(?:\.\d+)?) *(s|min|h|d)", text.strip())
    if not found:
        return text
    return datetime.timedelta(seconds=float(found[1]) * SECONDS[found[2]])


def _as_for_the_old_plan(read: Reader, book: str, plan: str, outputs: Sequence[str]) -> Reader:
    """Return a reader with the old plan's options and its clock, which must not move when orders leave the book."""
    from cpmodels.cli.guard import is_same_file
    from cpmodels.planning.request import PROGRESS
    from cpmodels.planning.yesterday import reading_in, start_in
    from cpmodels.stored import read_stored_plan

    stored = read_stored_plan(plan)
    reading = reading_in(stored)
    read = read.as_before(reading, book)
    read.share_columns()
    read.prefer_time_zero(start_in(stored.plan, stored.timetable))
    for path in filter(
        None, [*read.also, read.said.get("mapping"), read.said.get("deviations"), reading.get(PROGRESS)]
    ):
        if not is_same_file(str(path), plan) and any(is_same_file(str(path), output) for output in outputs):
            raise InputError(f"{path} is read for each plan, so it cannot be written over")
    return read


@contextmanager
def _notes_on_progress(read: Reader) -> "Iterator[Notes]":
    """Yield the notes for a progress file, and then tell them."""
    from instances.formats.reading import Notes

    notes = Notes()
    yield notes
    read.check_columns_occur(notes)
    notes.warn()


def _request(read: Reader, book: str, freeze: str, given: list[str] | None, **arguments: Any) -> "Request":
    from cpmodels.planning.request import Request
    from instances.formats.tables.progress import for_a_second_file

    dates = dict(_pairs(given, "--given", "A-101=2027-01-08"))
    options = for_a_second_file(read.options)
    return Request(freeze=_length(freeze), given=dates, options=options, reading=read.to_remember(book), **arguments)


def _facts_on_reading(read: Reader, notes: "Notes") -> list[tuple[str, str]]:
    from cpmodels.planning.request import FOUND_PROGRESS

    found = [fact.removeprefix(FOUND_PROGRESS) for fact in notes.facts if fact.startswith(FOUND_PROGRESS)]
    return [*(("Progress from", path) for path in found), *read.ignored]


def _names_for_enquiries(count: int) -> list[str]:
    if count == 1:
        return ["enquiry"]
    return [f"enquiry {number}" for number in range(1, count + 1)]


def _exit_if_interrupted(result: "cm.Result") -> None:
    if result.interrupted:
        raise Exit(INTERRUPTED)


@reading
def replan(
    read: Reader,
    book: p.File,
    plan: OldPlan,
    now: Now = None,
    progress: Bookings = None,
    down: Annotated[
        list[str] | None, Option(metavar="NAME=FROM..TO", help="A machine or a person is out. The plan passes this on.")
    ] = None,
    freeze: Freeze = "0",
    given: Given = None,
    make_up: Annotated[
        list[str] | None, Option(metavar="ORDER", help="Make the pieces that it is short of as a lot of their own.")
    ] = None,
    rework: Annotated[
        list[str] | None, Option(metavar="STEP=TIME", help="Do a step again for so long; or 'STEP on MACHINE=TIME'.")
    ] = None,
    improve: Annotated[
        bool, Option("--improve", help="Serve the objective for all orders, not just new ones.")
    ] = False,
    trade: Annotated[bool, Option("--trade", help="Let one order slip for the sake of others.")] = False,
    time_limit: p.TimeLimit = 60,
    workers: p.Workers = None,
    seed: p.Seed = 0,
    as_json: p.AsJson = False,
    out: p.PlansOut = None,
    days: p.Days = None,
    plot: p.Plot = None,
) -> None:
    """Plan what is left, and keep the dates that were given. One command for each morning."""
    import attrs

    from cpmodels.cli.output import Outputs, print_json, print_summary
    from cpmodels.planning.replan import replanned
    from cpmodels.storage import RESULT_FORMATS
    from cpmodels.stored import result_document

    outputs = Outputs(out, RESULT_FORMATS, plot, days)
    read = _as_for_the_old_plan(read, book, plan, outputs.out)
    shop = cast("cm.JobShop", read(book))
    request = _request(
        read, book, freeze, given, now=now, progress=progress, time_limit=time_limit, workers=workers, seed=seed
    )
    extra_times = {step: _length(time) for step, time in _pairs(rework, "--rework", "A-101.20=45min")}
    request = attrs.evolve(request, breakdowns=_breakdowns(down, shop), make_up=make_up or (), rework=extra_times)
    with _notes_on_progress(read) as notes:
        result = replanned(shop, plan, request, notes, improve=improve, trade=trade)
    with outputs.saved(result, "gantt"):
        if as_json:
            print_json(result_document(result))
        else:
            print_summary(result, _facts_on_reading(read, notes))
    _exit_if_interrupted(result)


@reading
def quote(
    read: Reader,
    book: p.File,
    plan: OldPlan,
    order: Annotated[
        list[str] | None, Option(metavar="NAME", help="An order of the book; or a name for a new one. May be repeated.")
    ] = None,
    part: Annotated[list[str] | None, Option(metavar="NAME", help="A product that has a routing in the book.")] = None,
    quantity: Annotated[list[str] | None, Option(metavar="N", help="For each --part: how many pieces.")] = None,
    by: Annotated[str | None, Option(metavar="DATE", help="The date that the customer asks for.")] = None,
    accept: Annotated[bool, Option("--accept", help="Make the date a given date, in the plan for --out.")] = False,
    now: Now = None,
    progress: Bookings = None,
    freeze: Freeze = "0",
    given: Given = None,
    time_limit: p.TimeLimit = 8,
    workers: p.Workers = None,
    seed: p.Seed = 0,
    as_json: p.AsJson = False,
    out: p.PlansOut = None,
    days: p.Days = None,
    plot: p.Plot = None,
) -> None:
    """Give the earliest date for a new order that keeps all given dates, and what an earlier one would cost whom."""
    from cpmodels.cli.output import Outputs, show
    from cpmodels.core.replanned import KEPT
    from cpmodels.planning.quote import quoted_date
    from cpmodels.storage import RESULT_FORMATS
    from instances.problem import clock_of

    if len(part or ()) != len(quantity or ()):
        raise InputError("--part and --quantity go together")
    outputs = Outputs(out, RESULT_FORMATS, plot, days)
    if accept and not out:
        raise InputError("--accept stores the date in a new plan; add --out FILE")
    read = _as_for_the_old_plan(read, book, plan, outputs.out)
    if part and quantity:
        order = order or _names_for_enquiries(len(part))
        if len(order) < len(part):
            raise InputError("give an --order for each --part, or none")
        for enquiry in zip(order, part, quantity):
            read.add_enquiry(*enquiry)
    shop = cast("cm.JobShop", read(book))
    request = _request(
        read, book, freeze, given, now=now, progress=progress, time_limit=time_limit, workers=workers, seed=seed
    )
    with _notes_on_progress(read) as notes:
        offer = quoted_date(shop, plan, order, by, request, notes)
    facts = _facts_on_reading(read, notes)
    result = offer.accepted() if accept else offer.result
    if accept:
        shown = clock_of(shop).shown
        dates = listed(f"{job} by {shown(result.given[job])}" for job in offer.dates)
        slipping = [
            job
            for job, date in result.dates.items()
            if date.promise > offer.result.dates[job].promise and date.state != KEPT
        ]
        cost = f", for which {listed(slipping)} must slip" if slipping else ""
        facts.insert(0, ("Accepted", f"{outputs.out[0]} has {dates}{cost}; see that the book has {offer.order}"))
    with outputs.saved(result, "gantt"):
        show(offer, as_json, "quote", "order", "date", "dates", "by", "in_time", "chances", more=facts)
    _exit_if_interrupted(offer.result)


@reading
def what_if(
    read: Reader,
    book: p.File,
    plan: OldPlan,
    copy: Annotated[list[str] | None, Option(metavar="NAME", help="One more of this machine, person or tool.")] = None,
    overtime: Annotated[list[str] | None, Option(metavar="NAME=FROM..TO", help="It stays open.")] = None,
    with_people: Annotated[bool, Option("--with-people", help="A machine's people share its overtime.")] = False,
    down: Down = None,
    rescue: Annotated[str | None, Option(metavar="ORDER", help="Find the least overtime that has it on time.")] = None,
    by: Annotated[str | None, Option(metavar="DATE", help="For --rescue. [default: its given or due date]")] = None,
    now: Now = None,
    progress: Bookings = None,
    freeze: Freeze = "0",
    time_limit: p.TimeLimit = 60,
    workers: p.Workers = None,
    seed: p.Seed = 0,
    as_json: p.AsJson = False,
    out: p.TableOut = None,
    plan_out: Annotated[
        list[str] | None, Option(metavar="FILE", help="The plan with the change, as for replan --out.")
    ] = None,
) -> None:
    """Say which orders would gain or lose by a change. With none, rank where capacity would help most."""
    from cpmodels.cli.output import Outputs, show
    from cpmodels.planning.trials import change_of
    from cpmodels.planning.what_if import Question, tried
    from cpmodels.storage import RESULT_FORMATS

    outputs = Outputs(out, ("csv", "tsv", "xlsx"), None)
    plans = Outputs(plan_out, RESULT_FORMATS, None)
    read = _as_for_the_old_plan(read, book, plan, [*outputs.out, *plans.out])
    shop = cast("cm.JobShop", read(book))
    change = change_of(shop, copy or (), _stretches(overtime, "--overtime"), _stretches(down, "--down"))
    request = _request(
        read, book, freeze, None, now=now, progress=progress, time_limit=time_limit, workers=workers, seed=seed
    )
    with _notes_on_progress(read) as notes:
        trial = tried(shop, plan, Question(change, with_people, rescue, by), request, notes)
    with outputs.saved(trial, ""), plans.saved(trial.after, ""):
        fields = ("change", "gains", "ranking", "free_day", "overtime", "rescued")
        show(trial, as_json, "what-if", *fields, more=_facts_on_reading(read, notes))
    _exit_if_interrupted(trial.after)


@reading
def learn(
    read: Reader,
    log: Annotated[str, Argument(metavar="LOG", help="A table of order, step, machine, start, end; and planned.")],
    shop: Annotated[str | None, Option(metavar="FILE", help="The book, for its shifts and its planned times.")] = None,
    downtime: Annotated[str | None, Option(metavar="FILE", help="Past breakdowns: machine, from, to.")] = None,
    out: Annotated[list[str] | None, Option(metavar="FILE.json", help="The delays, for --delays.")] = None,
    standards: Annotated[
        str | None, Option(metavar="FILE", help="The median time for a piece of each part and step, as a table.")
    ] = None,
    plot: p.Plot = None,
) -> None:
    """Learn from bookings how long work really takes, and test that on the later ones."""
    from cpmodels.cli.output import Outputs, print_summary
    from cpmodels.delays.learning.learn import learnt_from
    from instances.dates import Clock
    from instances.formats import files
    from instances.formats.reading import Notes
    from instances.formats.tables.progress import for_a_second_file
    from instances.formats.tables.writing import grid_files

    outputs = Outputs(out, ("json",), plot)
    Outputs(standards, ("csv", "tsv", "xlsx"), None)
    options = read.options
    book = None
    if shop:
        read.share_columns()
        book = cast("cm.JobShop", read(shop))
        options = for_a_second_file(read.options)
    notes = Notes()
    delays = learnt_from(log, book, downtime, options, notes)
    notes.warn()
    if standards and delays.learnt:
        time = Clock(unit=delays.learnt.unit).with_unit("time per piece")
        rows: list[list[object]] = [["part", "step", time, "actual over planned", "orders"]]
        for part, step, median, factor, orders in delays.learnt.standards:
            rows.append([part, step, float(f"{median:.6g}"), factor and float(f"{factor:.3g}"), orders])
        files.write_bytes(standards, grid_files.to_bytes(rows, files.suffix(standards)))
    with outputs.saved(delays, "delays"):
        print_summary(delays, [("Next", f"cpmodels solve BOOK --chance 90% --delays {out[0]}")] if out else [])


COMMANDS = (replan, quote, what_if, learn)
