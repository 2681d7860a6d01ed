"""A study's file: JSON Lines, one finished run a line; and its records as a DataFrame."""

import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias

from cpmodels.display import frame
from instances import values
from instances.errors import InputError, place
from instances.formats import files, json_text
from instances.formats.files import FilePath
from instances.formats.json_text import FORMAT, FORMAT_2, FORMAT_3, FORMAT_4, HEAD
from instances.values import Time, spell

if TYPE_CHECKING:
    import pandas as pd

Record: TypeAlias = dict[str, Any]

COLUMNS = (
    *("instance", "method", "budget", "robustness", "level", "seed"),
    *("status", "objective", "bound", "gap", "runtime", "iterations", "master_seconds", "subproblem_seconds"),
    *("error", "time_limit", "workers", "milp_solver", "versions", "hardware"),
)
LOST = "crashed"  # the status of a run whose process died, which may not be the run's fault
_KEYS = ("run", "question")  # digests: of all that decides a run, and of its instance and goal
_EXACT = ("objective", "bound", "robustness")
_FLOATS = (*_EXACT, "gap", "runtime", "master_seconds", "subproblem_seconds")
_COUNTS = ("budget", "iterations")
CONFIRMING = "confirming_seconds"  # only for a run that solved a MILP
INPUTS = "inputs"  # only for a run in which the user's code read any
_SINCE_FORMAT_2 = ("objective_name",)
_SINCE_FORMAT_3 = ("chance", "least_chance", "criterion")
_SINCE_FORMAT_4 = (CONFIRMING, INPUTS)
_SETTINGS = (
    *("instance", "method", "level", "seed", "objective_name", "criterion"),
    *("time_limit", "workers", "milp_solver"),
)


def _format_of(record: Record) -> int:
    """Return the oldest format that holds the record."""
    if any(key in record for key in _SINCE_FORMAT_4):
        return FORMAT_4
    if any(key in record for key in _SINCE_FORMAT_3):
        return FORMAT_3
    if any(key in record for key in _SINCE_FORMAT_2):
        return FORMAT_2
    return FORMAT


def _line(record: Record) -> str:
    return json_text.one_line({"format": _format_of(record), "kind": "run"} | record) + "\n"


def _begins_a_run(line: bytes) -> bool:
    starts = (f'{{"format": {version}, "kind": "run"'.encode() for version in (FORMAT, FORMAT_2, FORMAT_3, FORMAT_4))
    return any(start.startswith(line[: len(start)]) for start in starts)


def _parse(line: bytes) -> Record:
    try:
        document = json_text.loads(line.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("this is not UTF-8 text") from None
    kind = json_text.document_kind(document)
    if kind != "run":
        raise InputError(f"this is a {kind}, not a run of a study")
    optional = [*COLUMNS, *_SINCE_FORMAT_2, *_SINCE_FORMAT_3, *_SINCE_FORMAT_4]
    fields = json_text.record(document, [*HEAD, *_KEYS, "instance", "method", "status"], optional)
    inputs = fields.get(INPUTS, {})
    if not isinstance(inputs, dict) or not all(isinstance(digest, str | None) for digest in inputs.values()):
        raise InputError("inputs must be an object with a digest for each name")
    return {key: _field(key, value) for key, value in fields.items()}


def _field(key: str, value: object) -> object:
    """Return a stored value, checked, and with the type that its column has."""
    if value is not None and key in (*_FLOATS, *_COUNTS, CONFIRMING):
        number = values.exact(value, key)
        if key in _EXACT:
            return number
        if key in _COUNTS:
            return values.whole(number, key, 0, 10**12)
    return float(value) if isinstance(value, Decimal) else value


def _lines(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            yield from file
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def load(path: Path) -> tuple[list[Record], int]:
    """Return the records, and the length of the file without a last line that a kill left torn."""
    records = []
    length = 0
    with place(str(path)):
        for number, line in enumerate(_lines(path), 1):
            try:
                if line.strip():
                    records.append(_parse(line))
            except InputError as error:
                if line.endswith(b"\n") or not _begins_a_run(line):
                    raise InputError(f"line {number} is no run of a study: {error}") from None
                break
            length += len(line)
    return records, length


class StudyFile:
    """A study's file, with the `records` that it held when it was opened. A torn last line is cut off."""

    def __init__(self, path: FilePath) -> None:
        files.check_writable(path)
        self._path = files.as_path(path)
        self.records: list[Record] = []
        length = 0
        if self._path.exists():
            self.records, length = load(self._path)
        with self._opened() as file:
            file.truncate(length)
            file.seek(max(0, length - 1))
            if file.read(1) not in (b"", b"\n"):
                file.write(b"\n")

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        try:
            with self._path.open("ab+") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from None

    def append(self, records: Iterable[Record]) -> None:
        """Add the records, and wait until they are on the disk."""
        with self._opened() as file:
            file.write("".join(map(_line, records)).encode())


def _had_same_inputs(run: Record, other: Record) -> bool:
    """Return whether all that both runs read was the same for both."""
    others = other.get(INPUTS, {})
    return all(others.get(name, digest) == digest for name, digest in run.get(INPUTS, {}).items())


def _disproved_claim(run: Record, objective: Time) -> str | None:
    """Return what the run claims, if a plan with this objective disproves it."""
    if run["status"] == "infeasible":
        return "that there is no plan"
    if run.get("bound") is not None and run["bound"] > objective:
        return f"a bound of {spell(run['bound'])}"
    return None


def _contradictions(records: Sequence[Record]) -> dict[str, str]:
    """Return, by question, how one run's proof is disproved by another's plan."""
    planned = [run for run in records if run.get("objective") is not None]
    best_first = defaultdict(list)
    for run in sorted(planned, key=lambda run: run["objective"]):
        best_first[run["question"]].append(run)
    found = {}
    for run in records:
        best = next((other for other in best_first[run["question"]] if _had_same_inputs(run, other)), None)
        if best and (claim := _disproved_claim(run, best["objective"])):
            found[run["question"]] = (
                f"{run['instance']} at {run.get('level')}: {run['method']} claims {claim}, "
                f"but {best['method']} has a plan of {spell(best['objective'])}"
            )
    return found


def to_frame(records: Sequence[Record], others: Iterable[Record] = ()) -> "pd.DataFrame":
    """Return the records as a tidy frame. Contradictions, also with `others`, are marked and warned of."""
    found = _contradictions([*records, *others])
    for message in {found[record["question"]] for record in records if record["question"] in found}:
        warnings.warn(f"METHODS CONTRADICT EACH OTHER: {message}", RuntimeWarning, stacklevel=3)
    rows = [record | {"contradiction": record["question"] in found} for record in records]
    columns = [*COLUMNS, "contradiction", *_SINCE_FORMAT_2]
    columns += [key for key in _SINCE_FORMAT_3 if any(key in row for row in rows)]
    table = frame({key: row.get(key) for key in columns} for row in rows).reindex(columns=columns)
    if any(CONFIRMING in row for row in rows):
        table[CONFIRMING] = [float(row.get(CONFIRMING) or 0) for row in rows]
    return table.astype(dict.fromkeys(_FLOATS, "float64") | dict.fromkeys(_COUNTS, "Int64"))


def _versions(records: Sequence[Record]) -> list[int]:
    """Return for each run a number, from 1, that tells it from earlier ones which its row would look just like."""
    seen = Counter[tuple[object, ...]]()
    versions = []
    for record in records:
        settings = tuple(record.get(key) for key in _SETTINGS)
        seen[settings] += 1
        versions.append(seen[settings])
    return versions


def read_study(path: FilePath) -> "pd.DataFrame":
    """Return the runs in the study's file at `path`, as `compare` returns them.

    A file keeps the runs from before an edit too. Where rows would look alike, the column "version" numbers them.
    """
    stored, _ = load(files.as_path(path))
    latest = {}
    for record in stored:
        inputs = frozenset(record.get(INPUTS, {}).items())
        latest[record["run"], record["instance"], record["method"], record.get("level"), inputs] = record
    records = list(latest.values())
    table = to_frame(records)
    versions = _versions(records)
    if max(versions, default=1) > 1:
        table["version"] = versions
        warnings.warn(
            f"{path} holds several experiments under the same names, as an instance, the scenarios, the delays, "
            'your own code or what it reads changed between them; the column "version" numbers them, from the oldest',
            stacklevel=2,
        )
    return table
