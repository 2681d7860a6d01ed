"""One clock for a whole run."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class OutOfTimeError(Exception):
    """Leaves a long piece of work, such as building a model, when the deadline has passed."""


class _Clock:
    """Seconds since the start, less those spent paused."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._origin = time.monotonic()
        self._pauses = 0
        self._stopped_at = 0.0

    def now(self) -> float:
        with self._lock:
            return self._stopped_at if self._pauses else time.monotonic() - self._origin

    def pause(self) -> None:
        with self._lock:
            if not self._pauses:
                self._stopped_at = time.monotonic() - self._origin
            self._pauses += 1

    def resume(self, charged: bool) -> None:
        with self._lock:
            self._pauses -= 1
            if not charged:
                self._origin = time.monotonic() - self._stopped_at


class Deadline:
    """The moment at which work must stop: when its `seconds` are spent, it is cancelled, or its `parent` ends."""

    def __init__(self, seconds: float = math.inf, *, parent: "Deadline | None" = None) -> None:
        self._parent = parent
        self._clock: _Clock = parent._clock if parent else _Clock()
        self._start = self._clock.now()
        self._seconds = seconds
        self._cancelled = False

    @property
    def elapsed(self) -> float:
        """Seconds since the deadline was set."""
        return self._clock.now() - self._start

    @property
    def remaining(self) -> float:
        """Seconds left, never negative."""
        own = 0.0 if self._cancelled else max(0.0, self._seconds - self.elapsed)
        return min(own, self._parent.remaining) if self._parent else own

    @property
    def expired(self) -> bool:
        """Whether work should stop now."""
        return self.remaining == 0

    @property
    def cancelled(self) -> bool:
        """Whether it was ended early, here or in a parent."""
        return self._cancelled or (self._parent is not None and self._parent.cancelled)

    @property
    def _outermost(self) -> "Deadline":
        return self._parent._outermost if self._parent else self

    def check(self) -> None:
        """Raise `OutOfTimeError` if the deadline has passed. The loops catch it and keep their best plan."""
        if self.expired:
            raise OutOfTimeError

    def cancel(self) -> None:
        """End the time now. Safe from any thread."""
        self._cancelled = True

    def within(self, seconds: float) -> "Deadline":
        """A deadline that ends after `seconds`, or with this one."""
        return Deadline(seconds, parent=self)

    @contextmanager
    def paused(self) -> Iterator[Callable[[], None]]:
        """Stop the clock, for one-off work that should not eat the search's time.

        Where that is known only afterwards, calling the yielded function makes the time count after all.
        """
        charged = threading.Event()
        self._clock.pause()
        try:
            yield charged.set
        finally:
            self._clock.resume(charged.is_set())
