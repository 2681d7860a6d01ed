"""Child processes that run one call at a time, can be killed at any moment, and are reused.

`multiprocessing` will not do: its children re-import the user's main script, and Dask's workers may not have any.
"""

import atexit
import importlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, TypeVar

from decomposition import Deadline

T = TypeVar("T")

_POLL_SECONDS = 0.02
_STARTING_SECONDS = 60
_START = "import sys; sys.path[:] = sys.argv[1:]; from cpmodels.runtime.processes import serve; serve()"


class StoppedError(Exception):
    """The caller gave up, and the child was killed."""


class ChildError(RuntimeError):
    """The child died, did not start, or raised an error."""


def _forward(stream: IO[bytes], inbox: "queue.SimpleQueue[bytes | None]") -> None:
    with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(stream))
    inbox.put(None)


def _send(stream: IO[bytes], message: bytes) -> None:
    pickle.dump(message, stream)
    stream.flush()


def serve() -> None:
    """The child's main loop. It ends at once when the parent goes away, even in the middle of a call."""
    answers, inbox = os.fdopen(os.dup(1), "wb"), queue.SimpleQueue[bytes | None]()
    stderr, nowhere = os.dup(2), os.open(os.devnull, os.O_RDWR)
    # On Windows, numpy hangs as it loads if a thread is reading stdin (its issue 24290). So the pipe moves off stdin.
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(nowhere, 0)

    def listen() -> None:
        _forward(requests, inbox)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    os.dup2(stderr, 1)
    while message := inbox.get():
        try:
            function, arguments, quiet = pickle.loads(message)
            for descriptor in (1, 2):
                os.dup2(nowhere if quiet else stderr, descriptor)
            answer = pickle.dumps((True, function(*arguments)))
        except Exception:
            answer = pickle.dumps((False, traceback.format_exc()))
        sys.stdout.flush()
        _send(answers, answer)


def _import(module: str) -> None:
    importlib.import_module(module)


class Child:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if sys.__stderr__ else subprocess.DEVNULL,  # a program without a console has none to share
            # Ctrl-C is for the parent, which decides what becomes of the child. Windows has its own way to say so.
            start_new_session=os.name == "posix",
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._inbox = queue.SimpleQueue[bytes | None]()
        self.loaded: set[str] = set()
        threading.Thread(target=_forward, args=(self._process.stdout, self._inbox), daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, function: Callable[..., T], *arguments: Any, give_up: Callable[[], bool], quiet: bool = False) -> T:
        """`function(*arguments)` in the child. What it prints goes to stderr, or nowhere if `quiet`."""
        assert self._process.stdin
        with suppress(OSError):  # a dead child is noticed below; Windows raises no BrokenPipeError for it
            _send(self._process.stdin, pickle.dumps((function, arguments, quiet)))
        while True:
            try:
                message = self._inbox.get(timeout=_POLL_SECONDS)
                break
            except queue.Empty:
                if give_up():
                    raise StoppedError from None
        if message is None:
            raise ChildError(f"the child process died with exit status {self._process.wait()}")
        succeeded, answer = pickle.loads(message)
        if not succeeded:
            raise ChildError(f"the child process failed:\n{answer}")
        return answer  # type: ignore[no-any-return]

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        if self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()


_idle: list[Child] = []


def _take_idle() -> Child | None:
    with suppress(IndexError):
        while not (candidate := _idle.pop()).alive:
            candidate.kill()
        return candidate
    return None


@contextmanager
def child(*, preload: Iterable[str], deadline: Deadline) -> Iterator[Child]:
    """A child of one's own that has imported the modules `preload`. It is reused unless something goes wrong."""
    taken, starting = _take_idle() or Child(), Deadline(_STARTING_SECONDS)

    def give_up() -> bool:
        if starting.expired:
            raise ChildError(f"the child process did not start within {_STARTING_SECONDS} s")
        return deadline.expired

    try:
        for module in set(preload) - taken.loaded:
            taken.call(_import, module, give_up=give_up)
            taken.loaded.add(module)
        yield taken
    except BaseException:
        taken.kill()
        raise
    _idle.append(taken)


@atexit.register
def _kill_idle() -> None:
    while taken := _take_idle():
        taken.kill()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
