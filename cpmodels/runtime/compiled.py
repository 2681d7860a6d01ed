"""numba, on demand.

A kernel is a module of plain functions over NumPy arrays. Called directly it runs as Python, on integers of any
size; through `run` it is compiled and cached on disk. So small problems never load numba, and there is one code.
A kernel may call the functions of other kernels, whose modules' names end in "_kernel". One that makes lists
or arrays says so with `ALLOCATES = True`.
"""

import hashlib
import logging
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from enum import Enum
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

from decomposition import Deadline

T = TypeVar("T")

# The largest magnitude that a kernel may meet in 64 bits, with room for a few additions.
INT64_ROOM = 2**60

_LOADING_SECONDS = 0.7
_WIDTH_OF_PROGRESS = 30

_not_inlined: set[object] = set()
_lock = threading.Lock()
_callable: set[str] = set()
_ready: dict[tuple[Callable[..., Any], tuple[bool, ...]], tuple[Any, bool]] = {}


def not_inlined(function: T) -> T:
    """Mark a function of a kernel as one to call. A large one takes long to compile anew at each use."""
    _not_inlined.add(function)
    return function


def _options(module: str) -> dict[str, Any]:
    """Return numba's options for a kernel.

    Without checks that could raise, and without counting references to arrays, an inlined call costs nothing, and
    compiling takes a fraction of the time. numba's manual does not promise the option for the second. So it is given
    only if numba has it; the kernels are right without it.
    """
    from numba.core import cpu

    options: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
    can_skip_counting = hasattr(getattr(cpu, "CPUTargetOptions", None), "_nrt")
    if can_skip_counting and not getattr(sys.modules[module], "ALLOCATES", False):
        options["_nrt"] = False
    return options


def _kernels_called_by(module: str) -> list[str]:
    """Return the kernel itself, and all whose functions it imports, directly or not."""
    found = [module]
    for name in found:  # which grows meanwhile
        for function in vars(sys.modules[name]).values():
            home = getattr(function, "__module__", "")
            if isinstance(function, FunctionType) and home.endswith("_kernel") and home not in found:
                found.append(home)
    return found


def _functions_of(module: str) -> list[FunctionType]:
    """Return the functions that the module itself defines."""
    values = vars(sys.modules[module]).values()
    return [value for value in values if isinstance(value, FunctionType) and value.__module__ == module]


def _names_in(code: CodeType) -> set[str]:
    """Return the names of the globals and attributes that the code reads, in its inner functions too."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names |= _names_in(constant)
    return names


def _describe(value: Any) -> object:
    """Return what compiled code keeps of a global value, in a form that prints alike in every process."""
    if isinstance(value, type) and issubclass(value, Enum):
        return [(name, member.value) for name, member in value.__members__.items()]
    if isinstance(value, type) and hasattr(value, "_fields"):
        return value._fields, _describe(value.__new__.__defaults__)
    if isinstance(value, tuple):
        return _describe(type(value)), [_describe(item) for item in value]
    if callable(value):
        return getattr(value, "__name__", None)
    if hasattr(value, "tolist"):  # a long array does not print whole
        return value.dtype, value.tolist()
    return value


def _values_read(module: ModuleType, names: set[str], passed: tuple[ModuleType, ...] = ()) -> Iterator[object]:
    """Describe what these names stand for in the module, and in the modules to which they lead from there."""
    for name in sorted(names & vars(module).keys()):
        value = vars(module)[name]
        if not isinstance(value, ModuleType):
            yield name, _describe(value)
        elif value not in passed:
            yield from _values_read(value, names, (*passed, value))


def _fields_in(kinds: Iterable[Any]) -> list[object]:
    """Return the fields of the named tuples among these types of numba's, however deep they lie."""
    from numba import types

    tuples: list[Any] = [kind for kind in kinds if isinstance(kind, types.BaseTuple)]
    return [(getattr(kind, "fields", ()), _fields_in(kind)) for kind in tuples]


def _fingerprint(modules: list[str], signature: tuple[Any, ...]) -> str:
    """Return a digest of all that is compiled in: the code, the values that it reads, and its arguments' fields."""
    parts = _fields_in(signature)
    for name in modules:
        module = sys.modules[name]
        parts.append(Path(module.__file__ or "").read_bytes())
        for function in _functions_of(name):
            parts.append(_describe(function.__defaults__))
            parts.extend(_values_read(module, _names_in(function.__code__)))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


def _make_callable(modules: list[str]) -> None:
    """Let compiled code call the functions of these kernels."""
    from numba.extending import register_jitable

    for module in set(modules) - _callable:
        _callable.add(module)
        for function in _functions_of(module):
            register_jitable(forceinline=function not in _not_inlined, **_options(module))(function)


def _compile(kernel: Callable[..., Any], signature: tuple[Any, ...], *, cached: bool, afresh: bool) -> Any:
    import numba

    modules = _kernels_called_by(kernel.__module__)
    _make_callable(modules)
    copy = FunctionType(kernel.__code__, kernel.__globals__, kernel.__name__)
    # numba's cache watches only a function's own file. So the name under which it is kept stands for all the rest.
    copy.__qualname__ = f"{kernel.__name__}_{_fingerprint(modules, signature)}"
    entry = numba.njit(copy, cache=cached, nogil=True, **_options(kernel.__module__))
    if afresh:
        entry.recompile()  # which empties its cache
    entry.compile(signature)
    return entry


@cache
def _tell_of_compiling() -> None:
    logging.getLogger("cpmodels").warning(
        "cpmodels is compiling its searches for this machine. That may take a minute, happens once, and does not count "
        "against the time limit. The command `cpmodels compile` does all of it ahead."
    )


def _show_progress(text: str) -> None:
    """Write a line that the next one overwrites, if a person is watching."""
    if sys.stderr and sys.stderr.isatty() and logging.getLogger("cpmodels").isEnabledFor(logging.WARNING):
        print(text.ljust(_WIDTH_OF_PROGRESS), end="\r", file=sys.stderr, flush=True)


def _load(kernel: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, bool]:
    """The compiled kernel, and whether it had to be compiled rather than read from the cache."""
    import numba
    from numba.core import event

    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return kernel, False

    class Notice(event.Listener):
        """Tells of the first compiling in a process. On a terminal it also counts the functions that are done."""

        told = False
        done = 0

        def on_start(self, _: object) -> None:
            self.told = True
            _tell_of_compiling()

        def on_end(self, _: object) -> None:
            self.done += 1
            _show_progress(f"functions compiled: {self.done}")

    signature, notice = tuple(numba.typeof(argument) for argument in arguments), Notice()
    with event.install_listener("numba:compile", notice), ExitStack() as at_the_end:
        at_the_end.callback(_show_progress, "")
        for afresh in (False, True):
            with suppress(Exception):  # a damaged or unwritable cache may raise anything; a real fault comes again
                return _compile(kernel, signature, cached=True, afresh=afresh), notice.told
        return _compile(kernel, signature, cached=False, afresh=True), True


def is_loaded(kernel: Callable[..., Any]) -> bool:
    return any(loaded is kernel for loaded, _ in list(_ready))


def worth_loading(kernel: Callable[..., Any], deadline: Deadline) -> bool:
    """Whether the kernel is at hand, or the whole call, of which this may be one run, has time to fetch it."""
    return is_loaded(kernel) or (not deadline.expired and deadline._outermost.remaining > _LOADING_SECONDS)


def run(kernel: Callable[..., T], *arguments: Any, deadline: Deadline) -> T:
    """Call the compiled kernel. The deadline's clock stands still while it is first compiled.

    Where an argument is `None`, the kernel is compiled without the code that needs it.
    """
    key = (kernel, tuple(argument is None for argument in arguments))
    if key not in _ready:
        with deadline.paused() as charge, _lock:
            if key not in _ready:
                _ready[key] = _load(kernel, arguments)
            if not _ready[key][1]:
                charge()
    return _ready[key][0](*arguments)  # type: ignore[no-any-return]
