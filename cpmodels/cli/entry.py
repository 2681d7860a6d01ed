"""Runs a command, and turns warnings and errors into lines on stderr and an exit status."""

import os
import sys
import threading
import warnings
from contextlib import suppress

from cpmodels.cli.status import BAD_INPUT, INTERRUPTED, NO_PLAN
from instances.errors import InputError, NoPlanError


def _follows_an_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C while a compiled library loads comes out as another error."""
    return error is not None and (
        isinstance(error, KeyboardInterrupt) or _follows_an_interrupt(error.__cause__ or error.__context__)
    )


def _status_of(arguments: list[str] | None) -> str | int | None:
    try:
        from cpmodels.cli.commands import app

        app(arguments, prog_name="cpmodels")
    except SystemExit as leaving:
        return leaving.code
    except BaseException as error:
        if _follows_an_interrupt(error):
            return INTERRUPTED
        if not isinstance(error, InputError | OSError | MemoryError):
            raise
        print(f"error: {'there is not enough memory' if isinstance(error, MemoryError) else error}", file=sys.stderr)
        return NO_PLAN if isinstance(error, NoPlanError) else BAD_INPUT
    return 0


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a narrow code page must not cost the result
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        status = _status_of(arguments)
    if arguments is None and any(thread.name == "cpmodels" for thread in threading.enumerate()):
        # A solver that is still winding down would abort the interpreter's orderly exit.
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(int(status or 0))
    sys.exit(status)
