"""numba, on demand.

A kernel is a module of plain functions over NumPy arrays. Called directly it runs as Python, on integers of any
size; through `run` it is compiled and cached on disk. So small problems never load numba, and there is one code.
A kernel may call the functions of other kernels, whose modules' names end in "_kernel".
"""

import hashlib
import logging
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

from decomposition import Deadline

T = TypeVar("T")

# The largest magnitude that a kernel may meet in 64 bits, with room for a few additions.
INT64_ROOM = 2**60

_LOADING_SECONDS = 0.7
# Inlined, and with no checks that could raise, a call of a small function costs nothing.
_OPTIONS: dict[str, Any] = {"nogil": True, "forceinline": True, "error_model": "numpy"}

_lock = threading.Lock()
_modules: dict[str, dict[str, dict[str, Any]]] = {}
_ready: dict[Callable[..., Any], tuple[Any, bool]] = {}


def borrowed(arrays: T) -> T:
    """The same array, or tuple of them, for as long as the kernel's caller holds it.

    Compiled, it gives views whose references numba does not count. Counting them at each call of a small function
    would take longer than the function's work.
    """
    return arrays


@cache
def _teach_numba_to_borrow() -> None:
    import numba
    from numba import extending, types

    @cache
    def address_of(element: Any) -> Any:
        """numba turns an array's `ctypes` into a pointer where a signature asks for one."""
        return numba.njit(types.CPointer(element)(types.CPointer(element)))(lambda pointer: pointer)

    def compiled(arrays: Any) -> Callable[[Any], Any]:
        if isinstance(arrays, types.Array):
            address = address_of(arrays.dtype)
            return lambda arrays: numba.carray(address(arrays.ctypes), arrays.shape)  # type: ignore[attr-defined]
        if isinstance(arrays, types.BaseNamedTuple):
            # numba cannot build a tuple in a loop, and recursion over its fields takes seconds to compile.
            fields = ", ".join(f"borrowed(arrays[{index}])" for index in range(len(arrays)))
            names = {"kind": arrays.instance_class, "borrowed": borrowed}  # type: ignore[attr-defined]
            return eval(f"lambda arrays: kind({fields})", names)  # type: ignore[no-any-return]
        return lambda arrays: arrays

    extending.overload(borrowed, strict=False)(compiled)


def _kernels_called_by(module: str) -> list[str]:
    """Return the kernel itself, and all whose functions it imports, directly or not."""
    found = [module]
    for name in found:  # which grows meanwhile
        for function in vars(sys.modules[name]).values():
            home = getattr(function, "__module__", "")
            if isinstance(function, FunctionType) and home.endswith("_kernel") and home not in found:
                found.append(home)
    return found


def _compiled_twins(module: str, *, cached: bool) -> dict[str, dict[str, Any]]:
    """Return copies of the kernels' namespaces in which the functions, and so all their calls, are compiled."""
    import numba

    _teach_numba_to_borrow()
    twins = {name: dict(vars(sys.modules[name])) for name in _kernels_called_by(module)}
    # numba's cache watches only a function's own file. So the name under which it is kept stands for all of them.
    sources = b"".join(Path(twin["__file__"]).read_bytes() for twin in twins.values())
    digest = hashlib.sha256(sources).hexdigest()[:8]
    compiled: dict[FunctionType, object] = {}
    for twin in twins.values():
        for name, function in twin.items():
            if not isinstance(function, FunctionType) or function.__module__ not in twins:
                continue
            if function not in compiled:
                copy = FunctionType(function.__code__, twins[function.__module__], function.__name__)
                copy.__qualname__ = f"{function.__name__}_{digest}"
                compiled[function] = numba.njit(copy, cache=cached, **_OPTIONS)
            twin[name] = compiled[function]
    return twins


def _compile(kernel: Callable[..., Any], signature: tuple[Any, ...], *, cached: bool, afresh: bool) -> Any:
    from numba.core.dispatcher import Dispatcher

    module = kernel.__module__
    if afresh or module not in _modules:
        _modules[module] = _compiled_twins(module, cached=cached)
    if afresh:
        for twin in _modules[module].values():
            for function in twin.values():
                if isinstance(function, Dispatcher):
                    function.recompile()  # which empties its cache
    entry = _modules[module][module][kernel.__name__]
    entry.compile(signature)
    return entry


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

    signature, notice = tuple(numba.typeof(argument) for argument in arguments), Notice()
    with event.install_listener("numba:compile", notice):
        for afresh in (False, True):
            with suppress(Exception):  # a damaged or unwritable cache may raise anything; a real fault comes again
                return _compile(kernel, signature, cached=True, afresh=afresh), notice.told
        return _compile(kernel, signature, cached=False, afresh=True), True


def is_loaded(kernel: Callable[..., Any]) -> bool:
    return kernel in _ready


def worth_loading(kernel: Callable[..., Any], deadline: Deadline) -> bool:
    """Whether the kernel is at hand, or the whole call, of which this may be one run, has time to fetch it."""
    return kernel in _ready or (not deadline.expired and deadline._outermost.remaining > _LOADING_SECONDS)


def run(kernel: Callable[..., T], *arguments: Any, deadline: Deadline) -> T:
    """Call the compiled kernel. The deadline's clock stands still while it is first compiled."""
    if kernel not in _ready:
        with deadline.paused() as charge, _lock:
            if kernel not in _ready:
                _ready[kernel] = _load(kernel, arguments)
            if not _ready[kernel][1]:
                charge()
    return _ready[kernel][0](*arguments)  # type: ignore[no-any-return]
