"""A user's own code in a study: which modules are the user's, and how their code reaches a child process."""

import dis
import importlib
import importlib.util
import io
import os
import pickle
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

# What pickling raises for a thing that it cannot send, such as a lock or an open file.
UNPICKLABLE = (TypeError, ValueError, RuntimeError, pickle.PickleError)

_OUR_PACKAGES = ("cpmodels", "decomposition", "instances")
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()


@cache
def _is_editable(name: str, location: str | None) -> bool:
    """Return whether the module of this name, in this file or folder, is source code that is not installed."""
    if location is None or name.partition(".")[0] in _OUR_PACKAGES:
        return False
    path = Path(location).resolve()
    if path.is_relative_to(_STANDARD_LIBRARY) or not _PACKAGE_FOLDERS.isdisjoint(path.parts):
        return False
    return path.suffix == ".py" or path.is_dir()


def is_users(module: ModuleType | None) -> bool:
    """Return whether a user may edit the module. Code that belongs to no module is the user's too."""
    if module is None or module.__name__ == "__main__":
        return True
    folder = next(iter(vars(module).get("__path__", ())), None)
    return _is_editable(module.__name__, vars(module).get("__file__") or folder)


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_in(constant)


def globals_read_by(function: FunctionType) -> dict[str, object]:
    """Return the global values that the function reads, in the order of their names."""
    names: set[str] = set()
    for code in _codes_in(function.__code__):
        names.update(step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    return {name: function.__globals__[name] for name in sorted(names) if name in function.__globals__}


def _imports_in(code: CodeType) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield for each import statement the module's name, with any leading dots, and the names taken from it."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for dots, taken, step in zip(steps, steps[1:], steps[2:]):
        if step.opname == "IMPORT_NAME":
            yield "." * dots.argval + step.argval, taken.argval or ()


def _would_be_users(package: str) -> bool:
    """Return whether a top-level package or module is the user's, without importing it."""
    if package in sys.modules:
        return is_users(sys.modules[package])
    found = importlib.util.find_spec(package)
    if found is None:
        return False
    return _is_editable(package, found.origin or next(iter(found.submodule_search_locations or ()), None))


def modules_imported_by(function: FunctionType) -> list[ModuleType]:
    """Return the user's own packages and modules that the function imports as it runs. They are imported now."""
    modules = []
    for code in _codes_in(function.__code__):
        for written, taken in _imports_in(code):
            with suppress(ImportError):  # which is for the run to report, if it gets that far
                name = importlib.util.resolve_name(written, function.__globals__.get("__package__"))
                package = name.partition(".")[0]
                if _would_be_users(package):
                    importlib.__import__(name, fromlist=taken)
                    modules.append(sys.modules[package])
    return modules


def _with_cache(function: Callable[..., object], size: int | None, typed: bool) -> Callable[..., object]:
    return lru_cache(size, typed)(function)


_CachedFunction = type(_with_cache(print, None, False))


def pickled(item: object, modules: Iterable[ModuleType]) -> bytes:
    """Return the item together with these modules, whose code and values are sent as they are now.

    Any other module is sent by its name, and so the child process reads it from its file.
    """
    import cloudpickle

    by_name = {module.__name__: module for module in modules if sys.modules.get(module.__name__) is module}
    by_name.pop("__main__", None)  # whose code is always sent

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: object) -> object:
            if isinstance(part, ModuleType) and part.__name__ in by_name:  # in two steps, as imports may form a circle
                state = {name: value for name, value in vars(part).items() if name != "__builtins__"}
                return ModuleType, (part.__name__,), state
            if isinstance(part, _CachedFunction) and is_users(sys.modules.get(part.__module__)):
                settings = part.cache_parameters()  # type: ignore[attr-defined]
                return _with_cache, (part.__wrapped__, settings["maxsize"], settings["typed"])  # type: ignore[attr-defined]
            return super().reducer_override(part)

    stream = io.BytesIO()
    with ExitStack() as stack:
        for name, module in by_name.items():
            if name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        Pickler(stream).dump(item)
    return stream.getvalue()


class Parcel(NamedTuple):
    """A method or a goal, with the user's `modules` that its code imports as it runs."""

    item: object
    modules: dict[str, ModuleType]


def unpickled(parcel: bytes) -> object:
    """Return the item of a pickled `Parcel`. From now on, an import finds the modules that came with it."""
    item, modules = pickle.loads(parcel)
    sys.modules.update(modules)
    return item


class Caller(NamedTuple):
    """What a child process inherits as it starts, and what may have changed by the time that it is used again."""

    folder: Path
    path: list[str]
    variables: dict[str, str]

    @classmethod
    def now(cls) -> "Caller":
        folder = Path(sys.executable).parent
        with suppress(FileNotFoundError):  # the working folder has been deleted
            folder = Path.cwd()
        return cls(folder, list(sys.path), dict(os.environ))


@contextmanager
def on_behalf_of(caller: Caller) -> Iterator[None]:
    """Let a child process see what its caller sees. Afterwards it forgets the user's modules, which may be edited."""
    os.chdir(caller.folder)
    sys.path[:] = caller.path
    os.environ.clear()
    os.environ.update(caller.variables)
    importlib.invalidate_caches()
    known = set(sys.modules)
    try:
        yield
    finally:
        for name, module in sys.modules.copy().items():
            if name not in known and isinstance(module, ModuleType) and is_users(module):
                del sys.modules[name]
        os.chdir(caller.folder.anchor)  # Windows cannot delete a folder that a process is in
