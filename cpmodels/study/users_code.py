"""A user's own code in a study: how it reaches a child process, and what tells one version of it from another.

Both are the same pickle, so whatever the child is sent is also in the digest.
"""

import hashlib
import io
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cached_property, lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle

from cpmodels.study.inputs import is_users_module
from instances.formats import documents
from instances.models.model import Model
from instances.models.sent_variables import reduced_expression
from instances.problem import KINDS

# What pickling raises for a thing that it cannot send, such as a lock or an open file.
UNPICKLABLE = (TypeError, ValueError, RuntimeError, pickle.PickleError)

_RANDOM_ID = re.compile("[0-9a-f]{32}")  # cloudpickle draws one for each class


def _new_module(name: str) -> ModuleType:
    sys.modules[name] = ModuleType(name)
    return sys.modules[name]


def _with_cache(function: Callable[..., object], settings: dict[str, Any]) -> Any:
    return lru_cache(**settings)(function)


_CachedFunction = type(_with_cache(print, {}))


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends the code and the values of the given modules as they are now, and any other module by its name."""

    def __init__(self, modules: dict[str, ModuleType]) -> None:
        self._stream = io.BytesIO()
        super().__init__(self._stream)
        self._modules = modules
        self._named: list[ModuleType] = []

    def dumps(self, item: object) -> bytes:
        """Return the pickles of the item and of the modules that its code names, which it may import as it runs."""
        with ExitStack() as stack:
            for name, module in self._modules.items():
                if name not in cloudpickle.list_registry_pickle_by_value():
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            self.dump(item)
            while self._named:
                self.dump(self._named.pop())
        return self._stream.getvalue()

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, ModuleType) and part.__name__ in self._modules:
            state = {name: value for name, value in vars(part).items() if name != "__builtins__"}
            return _new_module, (part.__name__,), state  # the state comes second, as imports may form a circle
        if isinstance(part, _CachedFunction) and is_users_module(sys.modules.get(part.__module__)):
            return _with_cache, (part.__wrapped__, part.cache_parameters())
        if isinstance(part, cached_property):  # it holds a lock
            return cached_property, (part.func,), {"attrname": part.attrname}
        if expression := reduced_expression(part):
            return expression
        reduced = super().reducer_override(part)
        if isinstance(part, FunctionType) and reduced is not NotImplemented:
            self._note_named_modules(part)
        return reduced

    def _note_named_modules(self, function: FunctionType) -> None:
        package = function.__globals__.get("__package__")
        for name in _names_in(function.__code__):
            absolute = name.partition(".")[0]
            relative = f"{package}.{name}"
            self._named += [self._modules[found] for found in (absolute, relative) if found in self._modules]


class _RepeatablePickler(_Pickler):
    """Leaves out what differs between processes and decides nothing. Its pickles cannot be loaded.

    A difference that it fails to leave out only costs a run.
    """

    def persistent_id(self, part: object) -> object:
        if type(part) is str:  # equal strings are one object in some processes, and two in others
            return part.encode(errors="surrogatepass")
        if type(part) is set or type(part) is frozenset:
            members = sorted(part, key=lambda member: repr(getattr(member, "__dict__", member)))
            return [type(part), *members]
        return None

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, CodeType):
            if part.co_name == "__hash__" and part.co_filename.startswith("<attrs"):  # it holds a random salt
                return str, (part.co_names,)
            placeless = part.replace(co_filename="", co_firstlineno=1, co_linetable=b"")
            return self.dispatch_table[CodeType](placeless)
        if isinstance(part, TypeVar):  # it gets a random id
            return str, (repr(part),)
        if isinstance(part, Model) and part._second_stages:  # its document has only the names of the functions
            return str, (documents.to_document(part),), [second.function for second in part._second_stages]
        if type(part) in KINDS:  # a problem's caches fill as it is used
            return str, (documents.to_document(part),)
        if type(part).__module__ == "numba.core.registry":  # a compiled function has a random id
            return str, (part.py_func, part.targetoptions, repr([part.locals, part.signatures]))
        reduced = super().reducer_override(part)
        if isinstance(part, type) and reduced is not NotImplemented:
            make, arguments, *rest = reduced
            kept = [value for value in arguments if not (isinstance(value, str) and _RANDOM_ID.fullmatch(value))]
            return make, tuple(kept), *rest
        return reduced


def users_modules() -> dict[str, ModuleType]:
    """Return the user's imported modules by name, without `__main__`, whose code is always sent."""
    modules = {}
    for name, module in sys.modules.copy().items():
        if isinstance(module, ModuleType) and is_users_module(module) and name == module.__name__ != "__main__":
            modules[name] = module
    return modules


def pickled(item: object, modules: dict[str, ModuleType]) -> bytes:
    """Return the item with what it needs of these modules. The child imports any other module from its file."""
    return _Pickler(modules).dumps(item)


def pickle_digest(item: object, modules: dict[str, ModuleType]) -> str:
    """Return a digest of what `pickled` sends, which is the same in every process."""
    return hashlib.sha256(_RepeatablePickler(modules).dumps(item)).hexdigest()


def unpickled(data: bytes) -> object:
    """Return the item that `pickled` was given. From now on, an import finds the modules that came with it."""
    stream = io.BytesIO(data)
    unpickler = pickle.Unpickler(stream)
    item = unpickler.load()
    while stream.tell() < len(data):
        unpickler.load()
    return item
