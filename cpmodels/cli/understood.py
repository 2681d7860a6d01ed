"""What `check` shows."""

from collections.abc import Iterator, Sequence

from cpmodels.display import OPEN_POINTS, Row, Summary, abridged, number
from instances.dates import spell_date
from instances.formats.reading import Notes
from instances.hoist import HoistLine, steps_by_tank, tank_name
from instances.loads import loads_of, work_by_name
from instances.models.model import Model, facts_of
from instances.problem import Problem, clock_of
from instances.shop import JobShop, Shop, rules_of

_BUSIEST = 5
_MOST_LOADS = 40


def _shop_facts(shop: Shop) -> Iterator[tuple[str, str]]:
    operations, clock = shop.operations, clock_of(shop)
    choosing = sum(len(operation.modes) > 1 for operation in operations)
    yield (
        "Size",
        f"{len(shop.jobs):,} jobs, {len(operations):,} operations ({choosing:,} with a choice), {len(shop.machines):,} "
        f"machines",
    )
    uncertain = sum(any(mode.deviation for mode in operation.modes) for operation in operations)
    yield "Deviations", f"{uncertain:,} operations may run late" if uncertain else "none, so a budget changes nothing"
    yield "Rules", ", ".join(rule for rule in rules_of(shop) if rule not in ("start date", "unit of time")) or "none"
    if clock.unit:
        yield "Unit", clock.unit
    if clock.start:
        yield "Time 0", spell_date(clock.start)
    for label, times in (("Releases", [job.release for job in shop.jobs]), ("Due", [job.due for job in shop.jobs])):
        if any(known := [time for time in times if time is not None]):
            yield label, f"from {clock.shown(min(known))} to {clock.shown(max(known))}"
    work = work_by_name(shop)
    machines = sorted((name for name in shop.machines if name in work), key=lambda name: -work[name])
    if machines:
        busiest = ", ".join(f"{name} {work[name]:,.6g}" for name in machines[:_BUSIEST])
        remark = ", a choice shared evenly" if choosing else ""
        yield "Busiest", f"{busiest} ({clock.unit or 'time'} of work{remark})"
    if isinstance(shop, JobShop):
        yield from _load_facts(shop)


def _load_facts(shop: JobShop) -> Iterator[tuple[str, str]]:
    found = loads_of(shop)
    span = f"until the last due date, {clock_of(shop).shown(found.until)}"
    if not found.is_due_date:
        span = f"until the busiest could be done, {clock_of(shop).shown(found.until)}"
    for label, loads in (("Machine load", found.machines), ("Crew load", found.crews)):
        if loads:
            shares = [f"{load.name} {load.share:.0%}" if load.open_time else f"{load.name} (closed)" for load in loads]
            yield label, f"{abridged(shares, _MOST_LOADS)} of the open time {span}"


def _line_facts(line: HoistLine) -> Iterator[tuple[str, str]]:
    tanks = [(tank_name(line, steps[0]), line.tanks[steps[0] - 1].capacity, steps) for steps in steps_by_tank(line)]
    yield "Size", f"{len(tanks)} tanks" + f", {len(line.tanks)} steps" * (len(tanks) < len(line.tanks))
    yield "Loaded moves", f"{number(sum(line.moves))} in all"
    yield "Parallel", ", ".join(f"{name} holds {capacity}" for name, capacity, _ in tanks if capacity > 1) or "none"
    yield "Shared", ", ".join(f"{name}, {len(steps)} times" for name, _, steps in tanks if len(steps) > 1) or "none"
    if line.load:
        most = "" if line.load.max is None else f" and at most {number(line.load.max)}"
        yield "Loading", f"one place, for at least {number(line.load.min)}{most}"


def _mapping_rows(notes: Notes) -> list[Row]:
    """Return a row for each table, with its topic, and under it one for each of its columns."""
    rows: list[Row] = []
    for title, topic in notes.topics.items():
        rows.append({"sheet": title or "(the file)", "column": None, "read as": f"a table of {topic}"})
        for used in notes.used:
            if used.sheet == title:
                unit = f" ({used.unit})" if used.unit else ""
                rows.append({"sheet": None, "column": used.column, "read as": used.role.replace("_", " ") + unit})
    return rows


def _facts_on_reading(notes: Notes) -> Iterator[tuple[str, str]]:
    yield from notes.account()
    for text in (*notes.cautions, *notes.facts[:10]):
        yield "Note", text

    points = notes.open_points
    listed_as_points = {point.unused for point in points}
    for item in notes.ignored:
        if item.what not in listed_as_points:
            yield "Ignored", str(item)
    if not notes.ignored:
        yield "Ignored", "nothing"

    if points:
        yield OPEN_POINTS, f"{len(points)}; add --ask to answer them"
    else:
        yield OPEN_POINTS, "none"
    for point in points:
        label = "Ignored" if point.unused else "Warning"
        yield label, point.text


def understood(problem: Problem, read: Sequence[Notes], more: Sequence[tuple[str, str]]) -> Summary:
    if isinstance(problem, Model):
        facts = facts_of(problem)
    elif isinstance(problem, HoistLine):
        facts = list(_line_facts(problem))
    else:
        facts = list(_shop_facts(problem))
    facts += more
    for notes in read:
        facts += _facts_on_reading(notes)
    rows = [row for notes in read for row in _mapping_rows(notes)]
    return Summary(f"{problem.name}: {type(problem).__name__}".removeprefix(": "), facts, rows)
