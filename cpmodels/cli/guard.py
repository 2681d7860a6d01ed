"""The check that every command's files pass before any work: nothing is lost by writing, and all can be written.

A parameter that names a file must be listed here, by its name in the command's function.
"""

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, cast

from instances.errors import InputError

READ = (
    "file",
    "files",
    "book",
    "shop",
    "also",
    "log",
    "downtime",
    "plan",
    "start",
    "progress",
    "mapping",
    "delays",
    "deviations",
    "references",
)
WRITTEN = ("out", "plot", "summary", "standards", "save_mapping", "plan_out")


class _Update(NamedTuple):
    """A `command` may write the file of one parameter over that of another, since both hold the same kind of thing."""

    command: str
    read: str
    written: str


_UPDATES = (
    _Update("solve", "start", "out"),
    _Update("replan", "plan", "out"),
    _Update("quote", "plan", "out"),
    _Update("check", "mapping", "save_mapping"),
    _Update("learn", "deviations", "out"),
)


class _File(NamedTuple):
    """A path, and the name of the parameter that gave it."""

    parameter: str
    path: str


def _files(arguments: Mapping[str, object], parameters: Sequence[str]) -> list[_File]:
    """Return the files that these parameters name. A recipe such as lognormal:0.4 is taken for a file as well."""
    found = []
    for parameter in parameters:
        given = arguments.get(parameter) or ()
        paths = [given] if isinstance(given, str) else cast("Sequence[str]", given)
        found += [_File(parameter, path) for path in paths]
    return found


def _inputs(arguments: Mapping[str, object]) -> list[_File]:
    """Return the files that a command reads, with the tables in any folder that it reads."""
    from instances.formats.files import as_path
    from instances.formats.tables.grid.sources import tables_in

    found = []
    for source in _files(arguments, READ):
        found.append(source)
        path = as_path(source.path)
        if path.is_dir():
            found += [_File(source.parameter, str(table)) for table in tables_in(path)]
    return found


def is_same_file(first: str, second: str) -> bool:
    """Return whether two paths lead to one file, or would once it is written."""
    from instances.formats.files import as_path

    one = Path(os.path.realpath(as_path(first)))
    other = Path(os.path.realpath(as_path(second)))
    try:
        if one.exists() or other.exists():
            return one.samefile(other)
        # Only writing them would show whether the folder tells letter case apart.
        return one.name.casefold() == other.name.casefold() and one.parent.samefile(other.parent)
    except OSError:
        return False


def _is_update(command: str, source: _File, output: _File) -> bool:
    """Return whether writing the output over the source only brings that up to date."""
    from cpmodels.stored import read_stored_plan
    from instances.formats.files import suffix

    if _Update(command, source.parameter, output.parameter) not in _UPDATES:
        return False
    if suffix(source.path) != suffix(output.path):
        return False
    if suffix(source.path) == "xlsx":
        # A plan's own workbook names its objective. One that a user has made may hold much else beside a plan.
        return read_stored_plan(source.path).objective is not None
    return True


def _check(command: str, arguments: Mapping[str, object]) -> None:
    from instances.formats.files import check_writable

    inputs = _inputs(arguments)
    outputs = _files(arguments, WRITTEN)
    for index, output in enumerate(outputs):
        for source in inputs:
            if is_same_file(source.path, output.path) and not _is_update(command, source, output):
                raise InputError(f"{output.path}: this would overwrite the input {source.path}; choose another name")
        for earlier in outputs[:index]:
            if is_same_file(earlier.path, output.path):
                raise InputError(f"{output.path}: this would overwrite the output {earlier.path}; choose another name")
        check_writable(output.path)


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command with a check of its files before it."""

    @functools.wraps(command)
    def with_check(**arguments: object) -> None:
        _check(command.__name__, arguments)
        command(**arguments)

    return with_check
