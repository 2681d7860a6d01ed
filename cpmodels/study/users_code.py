"""A user's own code in a study: what tells one version of it from another, and how it reaches a child process."""

import hashlib
import inspect
import re
import sys
import sysconfig
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

from instances.problem import Problem

_OUR_PACKAGES = ("cpmodels", "decomposition", "instances")
_INSTALLED = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")]
_DEEPEST = 10


def _is_users(module: ModuleType | None) -> bool:
    """Return whether the module is one that a user may edit, and not an installed one."""
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None)
    if file is None or module.__name__.partition(".")[0] in _OUR_PACKAGES:
        return False
    return not any(Path(file).resolve().is_relative_to(folder) for folder in _INSTALLED)


def _home_of(item: object) -> ModuleType | None:
    if isinstance(item, ModuleType):
        return item
    named = item if inspect.isfunction(item) or inspect.isclass(item) else type(item)
    return sys.modules.get(named.__module__)


def _names_in(code: CodeType) -> set[str]:
    inner = [_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    return set(code.co_names).union(*inner)


def _content_digest(item: object) -> str | None:
    """Return a digest of an array or a table, whose text leaves out the middle and rounds what it shows."""
    if isinstance(item, np.ndarray):
        content = repr(item.tolist())
    elif type(item).__module__.startswith("pandas") and hasattr(item, "to_csv"):
        content = item.to_csv()
    else:
        return None
    return hashlib.sha256(content.encode()).hexdigest()


class Fingerprint:
    """Describes what a user's part does and holds, without the addresses that change from one process to the next.

    Attributes:
        modules: the user's own modules that it has met.
    """

    def __init__(self, describe_problem: Callable[[Problem], str]) -> None:
        self._describe_problem = describe_problem
        self.modules: set[ModuleType] = set()
        self._open: set[int] = set()  # what is being described, so that a circle ends

    def _globals_of(self, function: FunctionType) -> list[tuple[str, object]]:
        """Return the global values that the function names, and those that it takes from the user's modules."""
        names = sorted(_names_in(function.__code__))
        used: list[tuple[str, object]] = []
        spaces = [function.__globals__]
        for space in spaces:  # which grows meanwhile
            for name in filter(space.__contains__, names):
                value = space[name]
                is_code = isinstance(value, ModuleType | FunctionType | type) or inspect.isbuiltin(value)
                if is_code and not _is_users(_home_of(value)):
                    continue
                if not isinstance(value, ModuleType):
                    used.append((name, value))
                elif not any(vars(value) is other for other in spaces):
                    self.modules.add(value)
                    spaces.append(vars(value))
        return used

    def _members(self, item: object, is_users: bool) -> Iterable[object] | None:
        if isinstance(item, Mapping):
            return item.items()
        if isinstance(item, list | tuple):
            return item
        if isinstance(item, partial):
            return item.func, item.args, item.keywords
        if inspect.isfunction(item):
            cells = [cell.cell_contents for cell in item.__closure__ or ()]
            used = self._globals_of(item) if is_users else []
            return item.__code__, item.__defaults__, item.__kwdefaults__, cells, *used
        if inspect.ismethod(item):
            is_being_described = id(item.__self__) in self._open
            return [item.__func__] if is_being_described else [item.__func__, item.__self__]
        if is_users or inspect.isclass(item) or hasattr(item, "solve") or hasattr(item, "worst_scenario"):
            members = inspect.getmembers(item)
            return [(name, value) for name, value in members if name in ("__init__", "__call__") or name[:2] != "__"]
        return None

    def of(self, item: object, depth: int = _DEEPEST) -> object:
        """Return the description, as nested lists of text."""
        if id(item) in self._open:
            return None
        if isinstance(item, CodeType):
            return [item.co_code.hex(), item.co_names, [self.of(constant) for constant in item.co_consts]]
        if isinstance(item, set | frozenset):
            return sorted(map(repr, item))
        if isinstance(item, Problem):
            return self._describe_problem(item)
        home = _home_of(item)
        is_users = _is_users(home)
        if home and is_users:
            self.modules.add(home)
        members = self._members(item, is_users) if depth > 0 or is_users or isinstance(item, Iterable) else None
        if members is None:
            return _content_digest(item) or re.sub(r" at 0x\w+", "", repr(item))
        self._open.add(id(item))
        described = [self.of(member, depth - 1) for member in members]
        self._open.remove(id(item))
        return described


def pickled(item: object, modules: Iterable[ModuleType]) -> bytes:
    """Return the item with the code of these modules as it is now. A child process would import what it once saw."""
    import cloudpickle

    with ExitStack() as stack:
        for module in modules:
            is_registered = module.__name__ in cloudpickle.list_registry_pickle_by_value()
            if not is_registered and sys.modules.get(module.__name__) is module:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(item))
