"""Named phases of a method, and the log that says which of them found each plan and bound."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cpmodels.display import number
from decomposition import Progress

# Our threads and the solvers' callbacks inherit this from the code that starts them.
_current_phase = ContextVar("phase", default="the start")


@contextmanager
def named_phase(name: str) -> Iterator[None]:
    """Credit to `name` whatever is found inside."""
    token = _current_phase.set(name)
    try:
        yield
    finally:
        _current_phase.reset(token)


class PhaseLog:
    """Writes a line to stderr for each better plan and each better bound."""

    def __init__(self) -> None:
        self._last = Progress(0, None, None)

    def note(self, progress: Progress) -> None:
        if progress.objective != self._last.objective:
            self._write(progress.seconds, f"plan {number(progress.objective)}")
        if progress.bound != self._last.bound:
            self._write(progress.seconds, f"bound {number(progress.bound)}")
        self._last = progress

    def _write(self, seconds: float, news: str) -> None:
        print(f"cpmodels: {seconds:7.2f} s  {news:<18} from {_current_phase.get()}", file=sys.stderr)
