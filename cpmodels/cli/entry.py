"""Runs a command, and turns warnings and errors into lines on stderr and an exit status."""

import os
import sys
import threading
import warnings

from cpmodels.cli.status import BAD_INPUT, INTERRUPTED, NO_PLAN
from instances.errors import InputError, NoPlanError


def main(arguments: list[str] | None = None) -> None:
    from cpmodels.cli.commands import app

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a narrow code page must not cost the result
    status: str | int | None = 0
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            app(arguments, prog_name="cpmodels")
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            status = NO_PLAN if isinstance(error, NoPlanError) else BAD_INPUT
        except KeyboardInterrupt:
            status = INTERRUPTED
        except SystemExit as leaving:
            status = leaving.code
    if arguments is None and any(thread.name == "cpmodels" for thread in threading.enumerate()):
        # A solver that is still winding down would abort the interpreter's orderly exit.
        sys.stdout.flush()
        os._exit(int(status or 0))
    sys.exit(status)
