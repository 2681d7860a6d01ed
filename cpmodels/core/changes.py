"""How a plan differs from the one that its run started from."""

from collections.abc import Iterator

import attrs

from instances.dates import Clock
from instances.errors import listed
from instances.values import Time

_MOST_OPERATIONS = 4  # that are named
_MOST_JOBS = 5


@attrs.frozen
class Changes:
    """How a job shop's plan differs from the `start` that `solve` was given.

    Attributes:
        moved: the operations that went to another machine, and the fewest that changed their place on the same one.
        added: the operations that the start did not have.
        promises: for each job whose promise changed, the old and the new. The old one is the starting result's; for
            a bare plan it is what that plan would promise now.
    """

    moved: tuple[str, ...]
    added: tuple[str, ...]
    promises: dict[str, tuple[Time, Time]] = attrs.field(hash=False)


def _counted(operations: tuple[str, ...]) -> str:
    if len(operations) == 1:
        return "1 operation"
    return f"{len(operations)} operations"


def facts_on(changes: Changes, clock: Clock) -> Iterator[tuple[str, str]]:
    """Yield what has moved, how many promises have changed, and those that have got later by the most."""
    text = f"{_counted(changes.moved)} moved"
    if changes.moved:
        text += f" ({listed(changes.moved, _MOST_OPERATIONS)})"
    if changes.added:
        text += f"; {_counted(changes.added)} added"
    yield "Changes", text
    if not changes.promises:
        yield "Promises", "none changed"
        return
    gains = {job: old - new for job, (old, new) in changes.promises.items()}
    later = sum(gain < 0 for gain in gains.values())
    yield "Promises", f"{later} later, {len(gains) - later} earlier"
    for job in sorted(gains, key=gains.__getitem__)[:_MOST_JOBS]:
        old, new = changes.promises[job]
        yield "", f"{job}: {clock.shown(old)} -> {clock.shown(new)}"
