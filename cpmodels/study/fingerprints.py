"""What tells one version of a user's part from another: its code, and all that it holds, reads and calls.

In doubt two parts count as different, since that only costs a run. A part that stands alone, with no globals and
only plain values, is described just as in release 0.2, so that its stored runs are still found.
"""

import hashlib
import inspect
import os
import re
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, MethodWrapperType, ModuleType, NoneType
from typing import TypeAlias

from cpmodels.core.budget import Budget
from cpmodels.study.users_code import UNPICKLABLE, globals_read_by, is_users, modules_imported_by
from instances.problem import Problem

Description: TypeAlias = str | tuple[str, ...] | list["Description"]

_SPELT_IN_FULL = (NoneType, bool, int, float, complex, Fraction, Decimal, range, Budget)
_SHOWN_SPECIAL_METHODS = ("__init__", "__call__")
_READERS_OF_VARIABLES = {"environ", "getenv"}


def _digest(description: Description) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()


def _text(item: object) -> str:
    """Return the item's own text, without the address that changes from one process to the next."""
    return re.sub(r" at 0x\w+", "", repr(item))


def file_digest(path: str | Path) -> str | None:
    """Return a digest of the file's content, if there is such a file."""
    with suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def _is_a_part(kind: type) -> bool:
    return hasattr(kind, "solve") or hasattr(kind, "worst_scenario")


def _members(item: object) -> list[tuple[str, object]]:
    """Return the attributes and methods of a class or an object, but of the special methods only two."""
    members = inspect.getmembers(item)
    return [(name, value) for name, value in members if name in _SHOWN_SPECIAL_METHODS or not name.startswith("__")]


def _hidden_code(kind: type) -> Iterator[tuple[str, object]]:
    """Yield the user's code that `_members` does not show: properties, special methods, and overridden methods."""
    overridden: set[str] = set()
    for base in kind.__mro__:
        own = vars(base) if is_users(sys.modules.get(base.__module__)) else {}
        for name, value in own.items():
            if name.startswith("__") and name not in _SHOWN_SPECIAL_METHODS:
                # Those that dataclasses and attrs write follow from the fields, and may differ between processes.
                written_as = inspect.unwrap(value).__code__.co_qualname if inspect.isfunction(value) else ""
                is_hidden = written_as.split(".")[-2:] == [base.__name__, name]
            else:
                is_hidden = name in overridden or isinstance(value, property | cached_property)
            if is_hidden:
                yield name, value
        overridden.update(vars(base))


def _state(item: object) -> list[object]:
    """Return what pickle would send of the object. Its text would leave out much, such as the middle of an array."""
    try:
        reduced = item.__reduce_ex__(4)
    except UNPICKLABLE:
        return list(item.items()) if isinstance(item, Mapping) else [_text(item)]
    if isinstance(reduced, str):
        return [reduced]
    return [list(entry) if isinstance(entry, Iterator) else entry for entry in reduced]


def _is_machinery(item: object) -> bool:
    """Return whether the item is a slot or a method of the interpreter's own, which holds nothing of the user's."""
    if isinstance(item, MethodWrapperType):
        return _is_machinery(item.__self__)
    is_a_descriptor = inspect.ismethoddescriptor(item) or inspect.isdatadescriptor(item)
    return is_a_descriptor and type(item).__module__ == "builtins" and not isinstance(item, property | staticmethod)


def _is_a_plain_import(name: str, value: object) -> bool:
    """Return whether a global is an installed module, or an installed class or function under its own name."""
    if isinstance(value, ModuleType):
        return not is_users(value)
    if not isinstance(value, FunctionType | BuiltinFunctionType | type) or value.__name__ != name:
        return False
    return not is_users(sys.modules.get(value.__module__))


class Fingerprint:
    """Describes a user's parts, in the same way in every process.

    Attributes:
        modules: the user's own modules that it has met.
        whole_modules: by name, those of them that the code holds or imports, and does not just come from.
    """

    def __init__(self, describe_problem: Callable[[Problem], str]) -> None:
        self._describe_problem = describe_problem
        self.modules: set[ModuleType] = set()
        self.whole_modules: dict[str, ModuleType] = {}
        self._open: dict[int, int] = {}  # what is being described, by its id, with its depth; so a circle ends
        self._done: dict[int, tuple[object, Description]] = {}  # the item is kept, so that no other gets its id

    def of(self, item: object) -> Description:
        """Return the description, as nested lists of text."""
        if type(item) in _SPELT_IN_FULL:
            return repr(item)
        if type(item) is str or isinstance(item, Path):
            return self._of_name(item)
        if type(item) is bytes:
            return hashlib.sha256(item).hexdigest()
        if id(item) in self._open:
            return f"back to depth {self._open[id(item)]}"
        if id(item) not in self._done:
            self._open[id(item)] = len(self._open)
            self._done[id(item)] = (item, self._describe(item))
            del self._open[id(item)]
        _, description = self._done[id(item)]
        return description

    def _each(self, items: Iterable[object]) -> list[Description]:
        return [self.of(item) for item in items]

    def _of_name(self, name: str | Path) -> Description:
        """A file that is named counts with its content. A log does not, since each run would change it."""
        content = None
        if "." in str(name) and not str(name).endswith(".log"):
            content = file_digest(name)
        return [repr(name), content] if content else repr(name)

    def _describe(self, item: object) -> Description:
        if type(item) is list or type(item) is tuple:
            return self._each(item)
        if type(item) is dict:
            return self._each(item.items())
        if type(item) is set or type(item) is frozenset:
            return tuple(sorted(str(self.of(member)) for member in item))
        if isinstance(item, Problem):
            return self._describe_problem(item)
        if isinstance(item, CodeType):
            return [item.co_code.hex(), item.co_names, self._each(item.co_consts)]
        if isinstance(item, FunctionType):
            return self._of_function(item)
        if isinstance(item, MethodType):
            is_a_member = id(item.__self__) in self._open
            return self._each([item.__func__] if is_a_member else [item.__func__, item.__self__])
        if isinstance(item, partial):
            return self._each([item.func, item.args, item.keywords])
        if isinstance(item, ModuleType):
            return self._of_module(item)
        if isinstance(item, type):
            return self._of_class(item)
        return self._of_object(item)

    def _note_home(self, name: str) -> bool:
        """Return whether the module of this name is the user's, and if so keep it."""
        module = sys.modules.get(name)
        if module and is_users(module):
            self.modules.add(module)
        return is_users(module)

    def _of_function(self, function: FunctionType) -> Description:
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it has no value yet
                cells.append(cell.cell_contents)
        description = self._each([function.__code__, function.__defaults__, function.__kwdefaults__, cells])
        self._note_home(function.__module__)
        if not self._note_home(function.__globals__.get("__name__", "")):
            return description
        reached = [*vars(function).items(), *self._reached_by(function)]
        if reached:
            description.append(_digest(self._each(reached)))
        return description

    def _reached_by(self, function: FunctionType) -> Iterator[object]:
        """Yield the globals, the modules and the environment variables that the function reads."""
        for name, value in globals_read_by(function).items():
            if not _is_a_plain_import(name, value) and not _is_machinery(value):
                yield name, value
        yield from modules_imported_by(function)
        if _READERS_OF_VARIABLES.intersection(function.__code__.co_names):
            yield [os.environ.get(name) for name in function.__code__.co_consts if isinstance(name, str)]

    def _of_module(self, module: ModuleType) -> Description:
        """One of the user's counts as a whole, since there is no telling which of its names will be looked up."""
        if not is_users(module):
            return module.__name__
        self.modules.add(module)
        if module.__name__ != "__main__":  # a child process has its own
            self.whole_modules[module.__name__] = module
        names = sorted(name for name in vars(module) if not name.startswith("__"))
        return _digest(self._each((name, vars(module)[name]) for name in names))

    def _of_class(self, kind: type) -> Description:
        if not self._note_home(kind.__module__) and not _is_a_part(kind):
            return repr(kind)
        for base in kind.__mro__:
            self._note_home(base.__module__)
        description = self._each([*_members(kind), *_hidden_code(kind)])
        if _is_a_part(kind):
            return description
        return _digest([kind.__name__, description])

    def _of_object(self, item: object) -> Description:
        kind = type(item)
        if isinstance(item, property):
            return self._each([item.fget, item.fset])
        if isinstance(item, cached_property):
            return self.of(item.func)
        is_own = self._note_home(kind.__module__)
        if not is_own and hasattr(item, "__wrapped__"):  # a cached, compiled or static function
            return self._each([kind, item.__wrapped__])
        if _is_machinery(item) or (isinstance(item, MethodWrapperType) and id(item.__self__) in self._open):
            return _text(item)
        if _is_a_part(kind) and not isinstance(item, Collection) and not any(_hidden_code(kind)):
            for base in kind.__mro__:
                self._note_home(base.__module__)
            return self._each(_members(item))
        return _digest(self._each([kind, *_state(item)]))
