"""numba, on demand.

A kernel is a module of plain functions over NumPy arrays. Called directly it runs as Python, on integers of any
size; through `run` it is compiled and cached on disk. So small problems never load numba, and there is one code.
The module names in `ALLOCATING` those of its functions that make arrays or lists, or call one that does.
"""

import logging
import threading
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar

from decomposition import Deadline

T = TypeVar("T")

# The largest magnitude that a kernel may meet in 64 bits, with room for a few additions.
INT64_ROOM = 2**60

_LOADING_SECONDS = 0.7

_lock = threading.Lock()
_modules: dict[str, dict[str, Any]] = {}
_ready: dict[Callable[..., Any], tuple[Any, bool]] = {}


def _compiled_twin(namespace: dict[str, Any]) -> dict[str, Any]:
    """A copy of a module's namespace in which its functions, and so their calls to each other, are compiled."""
    import numba

    twin = dict(namespace)
    for name, function in namespace.items():
        if isinstance(function, FunctionType) and function.__module__ == namespace["__name__"]:
            copy = FunctionType(function.__code__, twin, name)
            # Counting references to arrays costs a small function more than its work, and is needed only to allocate.
            options: dict[str, Any] = {"nogil": True, "_nrt": name in namespace["ALLOCATING"]}
            try:
                twin[name] = numba.njit(copy, cache=True, **options)
            except RuntimeError:  # no folder that may hold a cache
                twin[name] = numba.njit(copy, **options)
    return twin


def _load(kernel: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, bool]:
    """The compiled kernel, and whether it had to be compiled rather than read from the cache."""
    import numba
    from numba.core import event

    class Notice(event.Listener):
        told = False

        def on_start(self, _: object) -> None:
            if not self.told:
                self.told = True
                logging.getLogger("cpmodels").warning(
                    "cpmodels is compiling a search for this machine. That takes some seconds, happens once, "
                    "and does not count against the time limit."
                )

        def on_end(self, _: object) -> None:
            """Nothing to say; numba's interface asks for it."""

    if kernel.__module__ not in _modules:
        _modules[kernel.__module__] = _compiled_twin(kernel.__globals__)
    dispatcher, notice = _modules[kernel.__module__][kernel.__name__], Notice()
    with event.install_listener("numba:compile", notice):
        dispatcher.compile(tuple(numba.typeof(argument) for argument in arguments))
    return dispatcher, notice.told


def is_loaded(kernel: Callable[..., Any]) -> bool:
    return kernel in _ready


def worth_loading(kernel: Callable[..., Any], deadline: Deadline) -> bool:
    """Whether the kernel is at hand, or there is time to fetch it from the cache."""
    return kernel in _ready or deadline.remaining > _LOADING_SECONDS


def run(kernel: Callable[..., T], *arguments: Any, deadline: Deadline) -> T:
    """Call the compiled kernel. The deadline's clock stands still while it is first compiled."""
    if kernel not in _ready:
        with deadline.paused() as charge, _lock:
            if kernel not in _ready:
                _ready[kernel] = _load(kernel, arguments)
            if not _ready[kernel][1]:
                charge()
    return _ready[kernel][0](*arguments)  # type: ignore[no-any-return]
