"""How a plan differs from the one that its run started from."""

from collections.abc import Iterator

import attrs

from instances.dates import Clock
from instances.errors import listed
from instances.values import Time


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


def facts_on(changes: Changes, clock: Clock) -> Iterator[tuple[str, str]]:
    def operations(names: tuple[str, ...]) -> str:
        return f"{len(names)} operation{'s' * (len(names) != 1)}"

    moved = f"{operations(changes.moved)} moved" + f" ({listed(changes.moved, 4)})" * bool(changes.moved)
    yield "Changes", moved + f"; {operations(changes.added)} added" * bool(changes.added)
    later = sum(new > old for old, new in changes.promises.values())
    yield "Promises", f"{later} later, {len(changes.promises) - later} earlier" if changes.promises else "none changed"
    for job, (old, new) in sorted(changes.promises.items(), key=lambda item: item[1][0] - item[1][1])[:5]:
        yield "", f"{job}: {clock.shown(old)} -> {clock.shown(new)}"
