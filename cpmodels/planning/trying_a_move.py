"""What `evaluate` needs for a plan in a file: the work that a replan was made for, and what a move by hand changes."""

from collections.abc import Callable, Mapping

from cpmodels.display import Fact
from cpmodels.planning.day import Day
from cpmodels.planning.request import Request
from cpmodels.result import REPLAN, Result, memo_of
from cpmodels.stored import StoredPlan
from instances.errors import listed
from instances.formats.reading import Notes
from instances.problem import clock_of
from instances.shop import JobShop
from instances.values import Time

_MOST_NAMED = 15


def is_for_a_rest_of(book: JobShop, stored: StoredPlan) -> bool:
    """Return whether the plan is a replan's, and the shop is the whole book and not just what was left of it."""
    now: Time = 0
    if isinstance(stored.plan, Result) and stored.plan.method == REPLAN:
        now = memo_of(stored.plan).now
    elif stored.timetable and stored.timetable.memo:
        now = stored.timetable.memo.now
    return any(job.release < now for job in book.jobs)


def work_left(book: JobShop, path: str) -> JobShop:
    """Return what was left of the book when the replan in this file was made. That replan has told all doubts."""
    return Day(book, path, Request(looks_for_news=False), Notes()).rest.shop


def facts_on_moves(
    shop: JobShop, stored: StoredPlan, promises: Mapping[str, Time], promises_of: Callable[[object], Mapping[str, Time]]
) -> list[Fact]:
    """Return which rows were moved by hand, and the `promises` that differ from those of the plan as it was written."""
    moves = stored.timetable and stored.timetable.moves
    if not moves:
        return []
    before = promises_of(moves.as_written)
    shown = clock_of(shop).shown
    changed = [job for job in promises if promises[job] != before[job]]
    changed.sort(key=lambda job: before[job] - promises[job])
    lines = [f"{job}: from {shown(before[job])} to {shown(promises[job])}" for job in changed[:_MOST_NAMED]]
    if len(changed) > _MOST_NAMED:
        lines.append(f"and {len(changed) - _MOST_NAMED} more")
    first, *others = lines or ["none changes"]
    return [
        ("Moved by hand", listed(moves.rows, _MOST_NAMED)),
        ("Promises then", first),
        *(("", line) for line in others),
    ]
