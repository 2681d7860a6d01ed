"""Results to stdout and to files, progress to stderr."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import cast

import attrs

from cpmodels.display import Displayed, Tabular, number, percent, rows_of
from decomposition import Deadline, Progress
from instances.errors import InputError
from instances.formats import dispatch, files, json_text

PLOT_FORMATS = ("png", "svg", "pdf")


def _paths(given: str | Sequence[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


@attrs.frozen
class Outputs:
    """The files that a command will write. This is made first, so that a wrong format costs no work.

    Attributes:
        out, plot: where the item and its picture go.
        formats: those that `out` may have.
        days: how many the lists in a plan's workbook cover.
    """

    out: tuple[str, ...] = attrs.field(converter=_paths)
    formats: tuple[str, ...]
    plot: str | None
    days: int | None = None

    def __attrs_post_init__(self) -> None:
        for path in self.out:
            dispatch.output_format(path, None, self.formats)
        if self.plot is not None:
            dispatch.output_format(self.plot, None, PLOT_FORMATS)
        if self.days is not None and "xlsx" not in map(files.suffix, self.out):
            raise InputError("--days applies to the lists in a plan's workbook; add --out plan.xlsx")

    @contextmanager
    def saved(self, item: object, picture: str, drawn: object = None) -> Iterator[None]:
        """Save, and then let the caller print. A closed pipe must not cost the file, nor a full disk the print.

        The `picture` is the name of a function in `cpmodels.plot`. It draws the item, unless another is `drawn`.
        """
        from cpmodels.storage import write

        waiting = [*self.out, *filter(None, [self.plot])]
        try:
            for path in self.out:
                write(item, path, days=self.days if files.suffix(path) == "xlsx" else None)
                waiting.remove(path)
            if self.plot is not None:
                _save_picture(picture, item if drawn is None else drawn, self.plot)
        except KeyboardInterrupt:
            _tell_unwritten(waiting, "saving was interrupted")
            raise
        except (InputError, OSError):
            failed, *others = waiting
            _tell_unwritten(others, f"saving {failed} failed")
            raise
        finally:
            yield


def _tell_unwritten(paths: Sequence[str], cause: str) -> None:
    """Name the files that were not written, since older ones of those names could pass for today's."""
    for path in paths:
        print(f"warning: {path} was not written, as {cause}", file=sys.stderr)


def _save_picture(name: str, item: object, path: str) -> None:
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    from cpmodels import plot

    figure = getattr(plot, name)(item).figure
    data = io.BytesIO()
    figure.savefig(data, format=files.suffix(path), dpi=150)
    pyplot.close(figure)
    files.write_bytes(path, data.getvalue())


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it exits
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the reader has seen enough; Windows says so by the second
            raise InputError(f"the output cannot be written: {error.strerror}") from None


def print_json(document: Mapping[str, object]) -> None:
    # Escaping keeps the JSON whole whatever the terminal's encoding.
    _print(json_text.ascii_only(json_text.dumps(dict(document))))


def _plain(value: object) -> object:
    if isinstance(value, dict):
        return {key: _plain(member) for key, member in value.items()}
    if attrs.has(type(value)):
        return attrs.asdict(cast(attrs.AttrsInstance, value))
    return value


def print_summary(item: Displayed, more: Sequence[tuple[str, str]]) -> None:
    summary = item._summary()
    more = [fact for fact in more if fact not in summary.facts]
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

    clock = Deadline()
    latest = Progress(0, None, None)

    def note(progress: Progress) -> None:
        nonlocal latest
        latest = progress

    def line() -> Text:
        now = latest  # another thread may replace it meanwhile
        figures = f"best {number(now.objective)}   bound {number(now.bound)}   gap {percent(now.gap)}"
        return Text(f"{clock.elapsed:5.1f} s   {figures}   (Ctrl-C keeps the best)")

    with Live(get_renderable=line, console=Console(stderr=True), transient=True, redirect_stdout=False):
        yield note
