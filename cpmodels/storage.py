"""Plans and results as documents, and `write` for everything."""

from collections.abc import Callable
from typing import Any, TypeVar

import attrs

from cpmodels.core.display import Tabular, rows_of
from cpmodels.core.goal import Goal
from cpmodels.families import FAMILIES, Plan, goal_of, owner_of
from cpmodels.result import Result
from cpmodels.study.summaries import StudyTable
from decomposition import Iteration, Progress, Status
from instances import values
from instances.errors import InputError, one_of, place, quoted
from instances.formats import dispatch, documents, files, json_text
from instances.formats.files import FilePath
from instances.formats.json_text import FORMAT, HEAD, NEWEST_FORMAT, document_kind, record
from instances.formats.tables import grid_files
from instances.formats.text import decode
from instances.problem import Problem
from instances.values import Time

T = TypeVar("T")

TABLE_FORMATS = ("csv", "tsv", "xlsx")
RESULT_FORMATS = ("json", *TABLE_FORMATS)
SUMMARY_FORMATS = ("md", "tex", *TABLE_FORMATS)

_GOAL = [field.name for field in attrs.fields(Goal)]


def plan_document(plan: Plan) -> dict[str, Any]:
    family = owner_of(plan)
    return {"format": FORMAT, "kind": f"{family.kind}-plan", **family.plan_fields(plan)}


def _plan(document: object) -> Plan:
    kind = document_kind(document)
    if kind == "result":
        if (plan := _result(document).plan) is None:
            raise InputError("this result has no plan")
        return plan
    readers: dict[str, Callable[[object], Plan]] = {f"{name}-plan": FAMILIES[name].read_plan for name in FAMILIES}
    return readers[one_of(kind, readers, "kind of plan")](document)


def result_document(result: Result) -> dict[str, Any]:
    problem = documents.to_document(result.problem)
    goal = attrs.asdict(result._goal, recurse=False) | {"objective_name": result._goal.unusual_objective}
    return {
        "format": NEWEST_FORMAT if goal["objective_name"] else problem["format"],
        "kind": "result",
        **{key: getattr(result, key) for key in ("status", "objective", "bound", "gap", "method", "runtime")},
        **{key: value for key, value in goal.items() if value is not None},
        "reason": result.reason,
        "interrupted": result.interrupted,
        "plan": None if result.plan is None else plan_document(result.plan),
        "history": [attrs.asdict(point) for point in result.history],
        "iterations": [attrs.asdict(iteration) for iteration in result.iterations],
        "problem": problem,
    }


def _optional(fields: dict[str, Any], key: str) -> Time | None:
    return None if fields[key] is None else values.exact(fields[key], key)


def _seconds(fields: dict[str, Any], key: str) -> float:
    return float(values.length(fields[key], key))


def _progress(entry: object) -> Progress:
    fields = record(entry, attrs.fields_dict(Progress))
    return Progress(_seconds(fields, "seconds"), _optional(fields, "objective"), _optional(fields, "bound"))


def _iteration(entry: object) -> Iteration[tuple[str, ...]]:
    fields = record(entry, attrs.fields_dict(Iteration))
    scenarios = tuple(
        tuple(values.items(late, "a scenario")) for late in values.items(fields["scenarios"], "scenarios")
    )
    seconds = (_seconds(fields, key) for key in ("master_seconds", "subproblem_seconds"))
    return Iteration(_optional(fields, "objective"), _optional(fields, "bound"), scenarios, *seconds)


def _result(document: object) -> Result:
    if (kind := document_kind(document)) != "result":
        raise InputError(f"this file holds a {kind}, not a result")
    required = [name for name in attrs.fields_dict(Result) if name not in _GOAL]
    fields = record(document, [*HEAD, *required], ["gap", *_GOAL])
    with place("problem"):
        problem = documents.from_document(fields["problem"])
    with place("plan"):
        plan = None if fields["plan"] is None else _plan(fields["plan"])
    return Result(
        status=Status(one_of(fields["status"], list(Status), "status")),
        objective=_optional(fields, "objective"),
        bound=_optional(fields, "bound"),
        plan=plan,
        method=values.name(fields["method"], "the method"),
        runtime=_seconds(fields, "runtime"),
        history=tuple(map(_progress, values.items(fields["history"], "history"))),
        iterations=tuple(map(_iteration, values.items(fields["iterations"], "iterations"))),
        reason=str(fields["reason"]),
        interrupted=bool(fields["interrupted"]),
        problem=problem,
        **attrs.asdict(
            goal_of(problem, **{key.removesuffix("_name"): fields.get(key) for key in _GOAL}), recurse=False
        ),
    )


def _read(path: FilePath, build: Callable[[object], T]) -> T:
    with place(str(path)):
        return build(json_text.loads(decode(files.read_bytes(path))))


def read_plan(path: FilePath) -> Plan:
    """Read the plan that is stored at `path`, or the plan of the result that is."""
    return _read(path, _plan)


def read_plan_or_result(path: FilePath) -> Plan | Result:
    return _read(path, lambda document: _result(document) if document_kind(document) == "result" else _plan(document))


def read_result(path: FilePath) -> Result:
    """Read the result that is stored at `path`, with its problem and its plan."""
    return _read(path, _result)


def write(item: object, path: FilePath, *, format: str | None = None) -> None:
    """Write an `item` to `path`, whole or not at all. The `format` is the extension, unless it is given.

    A problem goes to json, fjs, csv, tsv or xlsx; a plan to json; a result to json, or its schedule to csv, tsv or
    xlsx. Evaluations, trade-offs and simulations go to those tables too, and a study's summary also to md and tex.
    """
    if isinstance(item, Plan):
        dispatch.output_format(path, format, ("json",))
        data = (json_text.dumps(plan_document(item)) + "\n").encode()
    elif isinstance(item, Tabular):
        choices = {Result: RESULT_FORMATS, StudyTable: SUMMARY_FORMATS}.get(type(item), TABLE_FORMATS)
        format = dispatch.output_format(path, format, choices)
        if isinstance(item, Result) and format == "json":
            data = (json_text.dumps(result_document(item)) + "\n").encode()
        elif isinstance(item, StudyTable) and format in ("md", "tex"):
            data = (item.to_markdown() if format == "md" else item.to_latex()).encode()
        else:
            rows = rows_of(item)
            data = grid_files.to_bytes([list(rows[0]), *(list(row.values()) for row in rows)], format)
    elif isinstance(item, Problem):
        return dispatch.write_problem(item, path, format)
    else:
        raise InputError(f"write takes a problem, a plan or a result first and then the path, not {quoted(item)}")
    return files.write_bytes(path, data)
