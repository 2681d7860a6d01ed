"""What `check` shows."""

from collections import Counter
from collections.abc import Iterator, Sequence

from cpmodels.core.display import Summary, number
from instances.dates import spell_date
from instances.formats.reading import Notes
from instances.hoist import HoistLine
from instances.problem import Problem, clock_of
from instances.shop import Shop, rules_of

_BUSIEST = 5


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
    loads = Counter[str]()
    for operation in operations:
        for mode in (mode for mode in operation.modes if mode.machine):
            loads[mode.machine or ""] += float(mode.duration / len(operation.modes))  # type: ignore[assignment]
    busiest = ", ".join(f"{name} {load:,.6g}" for name, load in loads.most_common(_BUSIEST))
    yield "Busiest", f"{busiest} ({clock.unit or 'time'} of work" + ", a choice shared evenly" * bool(choosing) + ")"


def understood(problem: Problem, read: Sequence[Notes]) -> Summary:
    if isinstance(problem, HoistLine):
        facts = [("Size", f"{len(problem.tanks)} tanks"), ("Loaded moves", f"{number(sum(problem.moves))} in all")]
    else:
        facts = list(_shop_facts(problem))
    for notes in read:
        facts += [("Note", text) for text in notes.facts[:10]] + [("Warning", text) for text in notes.doubts.values()]
        facts += [("Ignored", str(item)) for item in notes.ignored] or [("Ignored", "nothing")]
    rows = [
        ({"sheet": used.sheet} if any(other.sheet for other in notes.used) else {})
        | {"column": used.column, "read as": used.role.replace("_", " ") + f" ({used.unit})" * bool(used.unit)}
        for notes in read
        for used in notes.used
    ]
    return Summary(f"{problem.name}: {type(problem).__name__}".removeprefix(": "), facts, rows)
