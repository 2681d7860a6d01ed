"""Results to stdout and to files, progress to stderr."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import attrs

from cpmodels.core.display import Displayed, Tabular, number, percent, rows_of
from decomposition import Deadline, Progress
from instances.errors import InputError
from instances.formats import dispatch, files, json_text

PLOT_FORMATS = ("png", "svg", "pdf")


@attrs.frozen
class Outputs:
    """The files that a command will write. Made first, so that a bad path costs no work."""

    out: str | None
    formats: tuple[str, ...]
    plot: str | None
    sources: Sequence[str]

    def __attrs_post_init__(self) -> None:
        for path, formats in ((self.out, self.formats), (self.plot, PLOT_FORMATS)):
            if path is not None:
                dispatch.output_format(path, None, formats)
                files.check_writable(path)
                if any(files.as_path(path).resolve() == files.as_path(source).resolve() for source in self.sources):
                    raise InputError(f"{path}: this would overwrite the input; choose another name")

    @contextmanager
    def saved(self, item: object, picture: str, drawn: object = None) -> Iterator[None]:
        """Save, and then let the caller print. A closed pipe must not cost the file, nor a full disk the print."""
        try:
            self._save(item, picture, drawn)
        finally:
            yield

    def _save(self, item: object, picture: str, drawn: object) -> None:
        """Write the item, and the named picture of it (or of `drawn`)."""
        from cpmodels.storage import write

        if self.out is not None:
            write(item, self.out)
        if self.plot is not None:
            import matplotlib

            matplotlib.use("agg")
            from matplotlib import pyplot

            from cpmodels import plot

            figure, data = getattr(plot, picture)(item if drawn is None else drawn).figure, io.BytesIO()
            figure.savefig(data, format=files.suffix(self.plot), dpi=150)
            pyplot.close(figure)
            files.write_bytes(self.plot, data.getvalue())


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it exits
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the reader has seen enough; Windows says so by the second
            raise InputError(f"the output cannot be written: {error.strerror}") from None


def print_json(document: dict[str, Any]) -> None:
    # Escaping keeps the JSON whole whatever the terminal's encoding.
    _print(json_text.ascii_only(json_text.dumps(document)))


def _plain(value: Any) -> object:
    if isinstance(value, dict):
        return {key: _plain(member) for key, member in value.items()}
    return attrs.asdict(value) if attrs.has(type(value)) else value


def print_summary(item: Displayed, more: Sequence[tuple[str, str]]) -> None:
    summary = item._summary()
    _print(attrs.evolve(summary, facts=[*summary.facts, *more]).text())


def show(item: Tabular, as_json: bool, kind: str, *fields: str, more: Sequence[tuple[str, str]]) -> None:
    """The summary with `more` facts; or one object with these fields and the item's rows."""
    if as_json:
        figures = {field: _plain(getattr(item, field)) for field in fields}
        print_json({"format": json_text.FORMAT, "kind": kind, **figures, "rows": rows_of(item)})
    else:
        print_summary(item, more)


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None] | None]:
    """On a terminal, a line with the time, the best objective, the bound and the gap."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    clock, latest = Deadline(), [Progress(0, None, None)]

    def line() -> Text:
        now = latest[0]
        figures = f"best {number(now.objective)}   bound {number(now.bound)}   gap {percent(now.gap)}"
        return Text(f"{clock.elapsed:5.1f} s   {figures}   (Ctrl-C keeps the best)")

    with Live(get_renderable=line, console=Console(stderr=True), transient=True, redirect_stdout=False):
        yield lambda progress: latest.__setitem__(0, progress)
