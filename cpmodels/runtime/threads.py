"""Running work on threads, so that the caller stays free to notice Ctrl-C and the time limit."""

import contextvars
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from decomposition import Deadline, OutOfTimeError

T = TypeVar("T")

_POLL_SECONDS = 0.01
_GRACE_SECONDS = 0.8


class _Task:
    """Work on a thread of its own. It is no subclass of `Thread`, whose private names change with Python's version."""

    def __init__(self, work: Callable[[], object], deadline: Deadline) -> None:
        self._work = work
        self._deadline = deadline
        self._context = contextvars.copy_context()
        self.thread = threading.Thread(target=self._run, daemon=True, name="cpmodels")
        self.error: BaseException | None = None
        self.finished = threading.Event()

    def _run(self) -> None:
        try:
            self._context.run(self._work)
        except OutOfTimeError:
            pass
        except BaseException as error:
            self.error = error
            self._deadline.cancel()
        finally:
            self.finished.set()


def interruptibly(work: Callable[[], object], deadline: Deadline) -> bool:
    """Run `work` until it returns, or until shortly after the deadline or Ctrl-C. Returns whether it was Ctrl-C.

    No signal handler is touched. Work that overstays is left behind, and ends at its next look at the deadline.
    """
    task, interrupted = _Task(work, deadline), False
    try:
        task.thread.start()
        while not task.finished.wait(_POLL_SECONDS) and not deadline.expired:
            pass
    except KeyboardInterrupt:
        interrupted = True
        deadline.cancel()
    try:
        task.finished.wait(_GRACE_SECONDS)
    except KeyboardInterrupt:
        interrupted = True
    if task.error and not isinstance(task.error, KeyboardInterrupt):
        raise task.error
    return interrupted or task.error is not None


def _wait_for(task: _Task) -> None:
    while not task.finished.wait(_POLL_SECONDS):  # on Windows, Ctrl-C does not end a wait that has no limit
        pass
    task.thread.join()


def sheltered(work: Callable[[], T], deadline: Deadline | None = None) -> T:
    """Do the work on a thread, which Ctrl-C does not reach: it would leave a compiled library half loaded and useless.

    With a `deadline`, the first Ctrl-C only cancels that, and the work still returns what it has by then.
    """
    returned: list[T] = []
    task = _Task(lambda: returned.append(work()), Deadline())
    try:
        task.thread.start()
        _wait_for(task)
    except KeyboardInterrupt:
        if deadline is None:
            raise
        deadline.cancel()
        _wait_for(task)
    if task.error:
        raise task.error
    return returned[0]


def side_by_side(works: Sequence[Callable[[], object]], deadline: Deadline) -> None:
    """Run the works at once and wait for all. An error in one ends the deadline, and is raised here."""
    tasks = [_Task(work, deadline) for work in works]
    for task in tasks:
        task.thread.start()
    for task in tasks:
        task.finished.wait()
    for task in tasks:
        if task.error:
            raise task.error


@contextmanager
def when_expired(deadline: Deadline, stop: Callable[[], object]) -> Iterator[None]:
    """Call `stop` once the deadline has passed, again and again: a stop sent before a search starts may be lost."""
    left = threading.Event()

    def watch() -> None:
        while not left.wait(_POLL_SECONDS):
            if deadline.expired:
                stop()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        left.set()
