"""A study's file: JSON Lines, one finished run a line; and its records as a DataFrame."""

import os
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias

from cpmodels.core.goal import MAKESPAN
from cpmodels.display import frame
from cpmodels.stored import result_from
from cpmodels.study.references import Case, Known, Source, read_references
from decomposition.search import relative_gap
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
_EFFORT = ("variables", "constraints", "conflicts", "nodes")  # only for a run whose solvers have them
IMPROVEMENTS = "improvements"  # pairs of seconds and objective, from which the columns on the course of a run follow
RESULT = "result"  # on request, as the text of its file
CONFIRMING = "confirming_seconds"  # only for a run that solved a MILP
INPUTS = "inputs"  # only for a run in which the user's code read any
CONSTRAINED = "constrained"  # only for a run under `constraints=`
_SINCE_FORMAT_2 = ("objective_name",)
_SINCE_FORMAT_3 = ("chance", "least_chance", "criterion")
_SINCE_FORMAT_4 = (CONFIRMING, INPUTS, IMPROVEMENTS, RESULT, CONSTRAINED, "measure", *_EFFORT)
_COURSE = ("first_plan_seconds", "best_plan_seconds", "primal_integral")
_REFERENCES = ("best_known", "distance")
_UNKNOWN = Known(None, None)
_PLAIN_LEVEL = re.compile(r"[0-9./]+ ?%?")
_SETTINGS = (
    *("instance", "method", "level", "seed", "objective_name", "criterion", "measure"),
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
    if key == IMPROVEMENTS:
        pairs = [values.items(pair, "an improvement") for pair in values.items(value, key)]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError("an improvement is [seconds, objective]")
        return [tuple(float(values.exact(number, key)) for number in pair) for pair in pairs]
    if key == RESULT and not isinstance(value, str):
        raise InputError("the result must be a text")
    if value is not None and key in (*_FLOATS, *_COUNTS, *_EFFORT, CONFIRMING):
        number = values.exact(value, key)
        if key in _EXACT:
            return number
        if key in (*_COUNTS, *_EFFORT):
            return values.whole(number, key, 0, 10**15)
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


def _known_for(record: Record, references: Mapping[Case, Known]) -> Known:
    """Return what the references know of a run's question. They speak only of plain budgets and robustnesses."""
    level = record.get("robustness") if record.get("budget") is None else record["budget"]
    asks_more = record.keys() & {"criterion", "measure", CONSTRAINED}
    if level is None or asks_more or not _PLAIN_LEVEL.fullmatch(str(record.get("level"))):
        return _UNKNOWN
    return references.get(Case(record["instance"], level, record.get("objective_name") or MAKESPAN), _UNKNOWN)


def _against_references(run: Record, known: Known) -> str | None:
    """Return how the run contradicts what is known, if it does."""
    where = f"{run['instance']} at {run.get('level')}: {run['method']}"
    claim = None if known.upper is None else _disproved_claim(run, known.upper)
    if claim and known.upper is not None:
        return f"{where} claims {claim}, but the references have a plan of {spell(known.upper)}"
    if known.lower is not None and run.get("objective") is not None and run["objective"] < known.lower:
        return (
            f"{where} has a plan of {spell(run['objective'])}, but the references have a bound of {spell(known.lower)}"
        )
    return None


def _course(run: Record, best: Time | None) -> Record:
    """Return when the run found its first and its best plan, and its primal integral (Berthold 2013)."""
    if IMPROVEMENTS not in run:
        return {}
    improvements = run[IMPROVEMENTS]
    end = run.get("time_limit") or run["runtime"]
    integral = 0.0
    since = 0.0
    gap = 1.0
    for seconds, objective in improvements:
        integral += gap * (min(seconds, end) - since)
        since = min(seconds, end)
        gap = relative_gap(Fraction(objective), Fraction(float(best or 0))) or 0
    return {
        "first_plan_seconds": improvements[0][0] if improvements else None,
        "best_plan_seconds": improvements[-1][0] if improvements else None,
        "primal_integral": integral + gap * (end - since),
    }


def _rows(records: Sequence[Record], others: Sequence[Record], references: Mapping[Case, Known] | None) -> list[Record]:
    """Return the records with the columns that depend on other runs or on references, and warn of contradictions."""
    everything = [*records, *others]
    found = _contradictions(everything)
    objectives = defaultdict(list)
    for run in everything:
        if run.get("objective") is not None:
            objectives[run["question"]].append(run["objective"])
    rows = []
    messages: dict[str | None, None] = {}
    for record in records:
        known = _known_for(record, references or {})
        best = min([*objectives[record["question"]], *([] if known.upper is None else [known.upper])], default=None)
        contradiction = _against_references(record, known) or found.get(record["question"])
        messages[contradiction] = None
        row = record | _course(record, best) | {"contradiction": contradiction is not None}
        if references is not None:
            row |= {"best_known": known.upper, "distance": None}
        if known.upper and record.get("objective") is not None:
            row["distance"] = Fraction(record["objective"] - known.upper) / abs(Fraction(known.upper))
        rows.append(row)
    for message in filter(None, messages):
        warnings.warn(f"METHODS CONTRADICT EACH OTHER: {message}", RuntimeWarning, stacklevel=4)
    if references is not None and rows and {_known_for(record, references) for record in records} == {_UNKNOWN}:
        warnings.warn("the references have no value for any of these instances at these levels", stacklevel=4)
    return rows


def to_frame(
    records: Sequence[Record], others: Sequence[Record] = (), references: Mapping[Case, Known] | None = None
) -> "pd.DataFrame":
    """Return the records as a tidy frame. Contradictions, also with `others`, are marked and warned of."""
    rows = _rows(records, others, references)
    columns = [*COLUMNS, "contradiction", *_SINCE_FORMAT_2]
    optional = (*_SINCE_FORMAT_3, "measure", *_COURSE, *_EFFORT, *_REFERENCES)
    columns += [key for key in optional if any(key in row for row in rows)]
    table = frame({key: row.get(key) for key in columns} for row in rows).reindex(columns=columns)
    if any(CONFIRMING in row for row in rows):
        table[CONFIRMING] = [float(row.get(CONFIRMING) or 0) for row in rows]
    if any(RESULT in row for row in rows):
        results: list[Any] = [result_from(json_text.loads(row[RESULT])) if RESULT in row else None for row in rows]
        table[RESULT] = results
    types = dict.fromkeys((*_FLOATS, *_COURSE, *_REFERENCES), "float64") | dict.fromkeys((*_COUNTS, *_EFFORT), "Int64")
    return table.astype({key: kind for key, kind in types.items() if key in table})


def _versions(records: Sequence[Record]) -> list[int]:
    """Return for each run a number, from 1, that tells it from earlier ones which its row would look just like."""
    seen = Counter[tuple[object, ...]]()
    versions = []
    for record in records:
        settings = tuple(record.get(key) for key in _SETTINGS)
        seen[settings] += 1
        versions.append(seen[settings])
    return versions


def read_study(path: FilePath, *, references: "Source | None" = None) -> "pd.DataFrame":
    """Return the runs in the study's file at `path`, as `compare` returns them, with any `references`.

    A file keeps the runs from before an edit too. Where rows would look alike, the column "version" numbers them.
    """
    stored, _ = load(files.as_path(path))
    latest = {}
    for record in stored:
        inputs = frozenset(record.get(INPUTS, {}).items())
        latest[record["run"], record["instance"], record["method"], record.get("level"), inputs] = record
    records = list(latest.values())
    table = to_frame(records, references=None if references is None else read_references(references))
    versions = _versions(records)
    if max(versions, default=1) > 1:
        table["version"] = versions
        warnings.warn(
            f"{path} holds several experiments under the same names, as an instance, the scenarios, the delays, "
            'your own code or what it reads changed between them; the column "version" numbers them, from the oldest',
            stacklevel=2,
        )
    return table
