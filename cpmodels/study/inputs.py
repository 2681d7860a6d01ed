"""The inputs of a run: the files and the environment variables that a user's code reads while it runs.

A stored run counts only while they are unchanged.
Inputs are digests by name. A file's name is its absolute path, and a variable's begins with "$".
"""

import hashlib
import os
import sys
import sysconfig
import zoneinfo
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any, TypeAlias

Inputs: TypeAlias = dict[str, str | None]

FOLDERS = "folders"  # the input that decides which files are found: the working folder and the search path
_VARIABLE_NAMES = "variables"  # the input of code that goes through all environment variables

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()
_NOT_THE_USERS = (
    *(Path(__file__).resolve().parents[2] / package for package in ("cpmodels", "decomposition", "instances")),
    _STANDARD_LIBRARY,
    _STANDARD_LIBRARY.with_name(f"python{sys.version_info.major}{sys.version_info.minor}.zip"),
    *(Path(folder).resolve() for folder in ("/proc", "/sys", *zoneinfo.TZPATH)),
)
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}
_NUMBA_CACHE = (".nbi", ".nbc")


@cache
def _is_users_file(name: str) -> bool:
    path = Path(name).resolve()
    if path.suffix in _NUMBA_CACHE or _PACKAGE_FOLDERS.intersection(path.parts):
        return False
    return not any(path.is_relative_to(folder) for folder in _NOT_THE_USERS)


def is_users_module(module: ModuleType | None) -> bool:
    """Return whether the module is source code that is not installed. Code that has no module is the user's too."""
    if module is None or module.__name__ == "__main__":
        return True
    file = vars(module).get("__file__")
    if file:
        return file.endswith(".py") and _is_users_file(file)
    return any(map(_is_users_file, vars(module).get("__path__", ())))


def _is_called_by_user(frame: FrameType | None) -> bool:
    """Return whether the nearest code outside the standard library is the user's."""
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in sys.stdlib_module_names:
        frame = frame.f_back
    return frame is not None and _is_users_file(frame.f_code.co_filename)


def digest_of(name: str) -> str | None:
    """Return a digest of the input as it is now, or `None` if there is no such variable or readable file."""
    if name == FOLDERS:
        return _text_digest(repr([os.path.realpath(folder) for folder in dict.fromkeys([".", *sys.path])]))
    if name == _VARIABLE_NAMES:
        return _text_digest(repr(sorted(os.environ)))
    if name.startswith("$"):
        return _text_digest(os.environ.get(name[1:]))
    with suppress(OSError, ValueError):
        if Path(name).is_file():
            with Path(name).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def _text_digest(text: str | None) -> str | None:
    return None if text is None else hashlib.sha256(os.fsencode(text)).hexdigest()


class _Watcher:
    """Notes each input as it is when it is first read. A file that the run itself has created is no input."""

    def __init__(self) -> None:
        self.inputs: Inputs | None = None
        self.created: set[str] = set()
        sys.addaudithook(self._audit)  # a hook cannot be removed
        read_variable = type(os.environ).__getitem__
        list_variables = type(os.environ).__iter__

        def read_and_note(variables: Any, name: str) -> str:
            if self.inputs is not None and _is_called_by_user(sys._getframe(1)):
                self._note(f"${os.fsdecode(name)}")
            return read_variable(variables, name)

        def list_and_note(variables: Any) -> Iterator[str]:
            if self.inputs is not None and _is_called_by_user(sys._getframe(1)):
                self._note(_VARIABLE_NAMES)
            return list_variables(variables)

        type(os.environ).__getitem__ = read_and_note  # type: ignore[method-assign]
        type(os.environ).__iter__ = list_and_note  # type: ignore[method-assign]

    def _audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and self.inputs is not None:
            file, _, flags = arguments
            self._note_file(file, flags)
        elif event == "sqlite3.connect" and self.inputs is not None:
            self._note_file(arguments[0], os.O_RDONLY)

    def _note_file(self, file: int | str | bytes | os.PathLike[str], flags: int) -> None:
        if isinstance(file, int):
            return
        path = Path(os.fsdecode(file)).absolute()
        if flags & (os.O_TRUNC | os.O_EXCL):
            self.created.add(str(path))
        if flags & os.O_WRONLY or str(path) in self.created:
            return
        if not _is_users_file(str(path)) or os.path.isdir(path):  # noqa: PTH112, as Path.is_dir may raise
            return
        if path.match(f"*.{sys.implementation.cache_tag}*.pyc"):
            raise OSError("bytecode may be out of date")  # the import then reads the source, which is noted
        self._note(str(path))

    def _note(self, name: str) -> None:
        if self.inputs is not None and name not in self.inputs:
            self.inputs[name] = None  # taking the digest reads the input too
            self.inputs[name] = digest_of(name)


_watcher = cache(_Watcher)


@contextmanager
def watched() -> Iterator[Inputs]:
    """Collect the inputs that any thread reads meanwhile. This changes the process for good, so it is for a child."""
    watcher = _watcher()
    watcher.created.clear()
    watcher.inputs = {}
    try:
        yield watcher.inputs
    finally:
        watcher.inputs = None
