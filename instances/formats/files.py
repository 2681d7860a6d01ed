"""Bytes in, within the size limit, and bytes out, whole or not at all."""

import os
import shutil
import stat
import uuid
from pathlib import Path
from typing import TypeAlias

from instances import limits
from instances.errors import InputError, quoted

FilePath: TypeAlias = str | os.PathLike[str]

_ANY_WRITER = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected the path of a file, not {quoted(path)}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on an unknown user)


def suffix(path: FilePath) -> str:
    """The extension, without its dot, case or stray spaces."""
    return as_path(path).suffix[1:].strip().lower()


def read_bytes(path: FilePath, most: int = limits.FILE_BYTES) -> bytes:
    try:
        with as_path(path).open("rb") as file:
            limits.at_most(size := os.fstat(file.fileno()).st_size, most, "bytes")
            data = file.read() if size else file.read(most + 1)  # a pipe has no size to check first
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    limits.at_most(len(data), most, "bytes")
    return data


def _beside(target: Path) -> Path:
    return target.parent / f".{uuid.uuid4().hex}.part"


def _obstacle(target: Path) -> str | None:
    """Return why a file cannot be written, if that can be told without changing it."""
    if not target.parent.is_dir():
        return f"there is no folder {target.parent}"
    if target.exists():
        if not target.is_file():
            return "it is a folder or a device, not a file"
        # A rename would replace it all the same, and os.access lets an administrator do anything.
        if not (target.stat().st_mode & _ANY_WRITER and os.access(target, os.W_OK)):
            return "it is read-only"
        try:
            target.open("r+b").close()
        except PermissionError:
            return "it is locked, so close it in any program that has it open"
    probe = _beside(Path(os.path.realpath(target)))
    probe.touch()
    probe.unlink()
    return None


def _refusal(path: FilePath, cause: str | None) -> InputError:
    message = f"{path}: cannot be written: {cause}"
    if os.path.isfile(as_path(path)):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        message += "; the old file is unchanged"
    return InputError(message)


def check_writable(path: FilePath) -> None:
    """Refuse a path that cannot be written, so that no work is spent first."""
    try:
        obstacle = _obstacle(as_path(path))
    except OSError as error:
        raise _refusal(path, error.strerror) from None
    if obstacle:
        raise _refusal(path, obstacle)


def write_bytes(path: FilePath, data: bytes) -> None:
    """Write beside the target and rename, so that a fault never leaves half a file."""
    check_writable(path)
    target = as_path(path).resolve()
    part = _beside(target)
    try:
        with part.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, part)
        part.replace(target)
    except OSError as error:
        raise _refusal(path, error.strerror) from None
    finally:
        part.unlink(missing_ok=True)
