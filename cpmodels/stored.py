"""Plans and results as documents, and the way back from files."""

import os
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import attrs

from cpmodels.core import scenarios
from cpmodels.core.budget import Budget
from cpmodels.core.changes import Changes
from cpmodels.core.goal import KEPT, MEAN, REGRET
from cpmodels.core.replanned import as_fields, reading_from, replanned_from
from cpmodels.core.scenarios import CVaR, Scenarios
from cpmodels.delays import distributions
from cpmodels.delays.distributions import Delays
from cpmodels.families import FAMILIES, Plan, goal_of, owner_of
from cpmodels.jobshop.plans import plan_tables
from cpmodels.jobshop.plans.plan_tables import Timetable
from cpmodels.result import Result, plan_of
from decomposition import Iteration, Progress, Status
from instances import limits, values
from instances.errors import InputError, one_of, place, quoted
from instances.formats import documents, files, json_text
from instances.formats.files import FilePath
from instances.formats.json_text import FORMAT, FORMAT_2, FORMAT_3, FORMAT_4, HEAD, document_kind, record
from instances.formats.reading import Options
from instances.formats.tables.grid import sources
from instances.formats.text import decode
from instances.shop import JobShop
from instances.values import Time

_SINCE_FORMAT_2 = ("objective_name", "limits", "trusted", "constrained", "changes", "failure")
_SINCE_FORMAT_3 = ("chance", "delays", "samples")
_OF_CRITERIA = ("criterion", "optima", "between")
_OPTIONAL = (*_SINCE_FORMAT_2, *_SINCE_FORMAT_3, *_OF_CRITERIA, "trusts_master", "replanned", "reading", "open_points")
_GOAL = [name for name in KEPT if name not in _OPTIONAL]


def plan_document(plan: Plan) -> dict[str, Any]:
    family = owner_of(plan)
    return {"format": FORMAT, "kind": f"{family.kind}-plan", **family.plan_fields(plan)}


def _plan(document: object) -> Plan:
    kind = document_kind(document)
    readers: dict[str, Callable[[object], Plan]] = {f"{name}-plan": FAMILIES[name].read_plan for name in FAMILIES}
    return readers[one_of(kind, readers, "kind of plan")](document)


def result_document(result: Result) -> dict[str, Any]:
    problem = documents.to_document(result.problem)
    newer: dict[str, Any] = {key: getattr(result, key) for key in _SINCE_FORMAT_2} | {
        "objective_name": result._goal.unusual_objective
    }
    newer = {key: attrs.asdict(value) if attrs.has(type(value)) else value for key, value in newer.items() if value}
    plan = None if result.plan is None else plan_document(result.plan)
    version = FORMAT_2 if newer else FORMAT
    if result.delays:
        version = FORMAT_3
        delays = distributions.to_document(result.delays)
        newer |= {"chance": result.chance, "delays": delays, "samples": result.samples}
    if result.criterion or result.between:
        version = FORMAT_3
        newer |= {key: getattr(result, key) for key in _OF_CRITERIA if getattr(result, key) is not None}
    if result._trusts_master:
        version = FORMAT_3
        newer["trusts_master"] = True
    if result._replanned:
        version = FORMAT_4 if result._replanned.memo.needs_format_4 or result._replanned.moved_from else FORMAT_3
        newer["replanned"] = as_fields(result._replanned)
    if result._reading:
        version = FORMAT_4
        newer["reading"] = result._reading
    if isinstance(result.problem, JobShop) and result.problem._open_points:
        version = FORMAT_4
        newer["open_points"] = result.problem._open_points
    if isinstance(result.scenarios, Scenarios):
        newer["scenarios"] = scenarios.to_document(result.scenarios)
    if isinstance(result.scenarios, Scenarios) or isinstance(result.criterion, CVaR):
        version = FORMAT_4
    return {
        "format": max(version, *(part["format"] for part in (problem, plan, newer.get("delays")) if part)),
        "kind": "result",
        **{key: getattr(result, key) for key in ("status", "objective", "bound", "gap", "method", "runtime")},
        **{key: getattr(result, key) for key in _GOAL if getattr(result, key) is not None},
        **newer,
        "reason": result.reason,
        "interrupted": result.interrupted,
        "plan": plan,
        "history": [attrs.asdict(point) for point in result.history],
        "iterations": [attrs.asdict(iteration) for iteration in result.iterations],
        "problem": problem,
    }


def _optional(fields: dict[str, Any], key: str) -> Time | None:
    return None if fields[key] is None else values.exact(fields[key], key)


def _seconds(fields: dict[str, Any], key: str) -> float:
    return float(values.length(fields[key], key))


def _numbers(fields: dict[str, Any], key: str, count: int) -> tuple[Time, ...]:
    numbers = tuple(values.exact(number, key) for number in values.items(fields.get(key), key))
    if len(numbers) != count:
        raise InputError(f"{key} must have {count} numbers, not {len(numbers)}")
    return numbers


def _progress(entry: object) -> Progress:
    fields = record(entry, attrs.fields_dict(Progress))
    return Progress(_seconds(fields, "seconds"), _optional(fields, "objective"), _optional(fields, "bound"))


def _iteration(entry: object) -> Iteration[tuple[str, ...]]:
    fields = record(entry, attrs.fields_dict(Iteration))
    added = tuple(tuple(values.items(late, "a scenario")) for late in values.items(fields["scenarios"], "scenarios"))
    seconds = (_seconds(fields, key) for key in ("master_seconds", "subproblem_seconds"))
    return Iteration(_optional(fields, "objective"), _optional(fields, "bound"), added, *seconds)


def _changes(entry: object) -> Changes:
    fields = record(entry, attrs.fields_dict(Changes))
    promises = {}
    if not isinstance(fields["promises"], dict):
        raise InputError(f"the changed promises must be an object, not {quoted(fields['promises'])}")
    for job, pair in fields["promises"].items():
        if len(times := [values.exact(time, f"a promise of {job}") for time in values.items(pair, job)]) != 2:
            raise InputError(f"job {job} needs two promises, the old and the new")
        promises[job] = times[0], times[1]
    return Changes(values.names(fields["moved"], "moved"), values.names(fields["added"], "added"), promises)


def result_from(document: object) -> Result:
    """Return the result in a JSON document."""
    if (kind := document_kind(document)) != "result":
        raise InputError(f"this file holds a {kind}, not a result")
    required = [name for name in attrs.fields_dict(Result) if name.lstrip("_") not in (*_GOAL, *_OPTIONAL)]
    fields = record(document, [*HEAD, *required], ["gap", *_GOAL, *_OPTIONAL])
    with place("problem"):
        problem = documents.from_document(fields["problem"])
    if "open_points" in fields and isinstance(problem, JobShop):
        problem = attrs.evolve(problem, open_points=str(fields["open_points"]))
    with place("plan"):
        plan = None if fields["plan"] is None else _plan(fields["plan"])
    asked = {key: fields.get(key) for key in _GOAL}
    if isinstance(asked["scenarios"], dict):
        with place("scenarios"):
            asked["scenarios"] = scenarios.from_document(asked["scenarios"])
    if "limits" in fields:
        asked["budget"] = Budget(**record(fields["limits"], (), attrs.fields_dict(Budget)))
    if "delays" in fields:
        with place("delays"):
            asked |= {key: fields.get(key) for key in _SINCE_FORMAT_3} | {
                "delays": distributions.from_document(fields["delays"])
            }
    if fields.get("criterion") == MEAN:
        asked["budget"] = None
    goal = goal_of(problem, objective=fields.get("objective_name"), criterion=fields.get("criterion"), **asked)
    goal = attrs.evolve(goal, trusted=values.flag(fields.get("trusted", False), "trusted"))
    if goal.criterion == REGRET:
        goal = attrs.evolve(goal, optima=_numbers(fields, "optima", len(goal.scenarios or ())))
    between = _numbers(fields, "between", 2) if "between" in fields else None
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
        failure=str(fields.get("failure", "")),
        interrupted=bool(fields["interrupted"]),
        changes=_changes(fields["changes"]) if "changes" in fields else None,
        replanned=replanned_from(fields["replanned"]) if "replanned" in fields else None,
        reading=reading_from(fields.get("reading", {})),
        between=(between[0], between[1]) if between else None,
        trusts_master=values.flag(fields.get("trusts_master", False), "trusts_master"),
        problem=problem,
        constrained=values.flag(fields.get("constrained", False), "constrained"),
        **{name: getattr(goal, name) for name in KEPT},
    )


class StoredPlan(NamedTuple):
    """A file's plan or result, with what it was made for, as far as the file tells."""

    plan: Plan | Result
    budget: int | Budget | None = None
    objective: str | None = None
    chance: float | None = None
    delays: Delays | None = None
    timetable: Timetable | None = None


def _stored(document: object) -> StoredPlan:
    if document_kind(document) != "result":
        return StoredPlan(_plan(document))
    result = result_from(document)
    return StoredPlan(result, result.limits or result.budget, result.objective_name, result.chance, result.delays)


def _document_at(path: FilePath) -> object:
    return json_text.loads(decode(files.read_bytes(path, limits.STORED_BYTES)), limits.STORED_BYTES // 6)


def read_stored_plan(path: FilePath) -> StoredPlan:
    with place(str(path)):
        if files.suffix(path) == "json":
            return _stored(_document_at(path))
        content = sources.content_of_file(path, Options(), title="")
        return _stored(json_text.loads(content)) if isinstance(content, str) else StoredPlan(*plan_tables.read(content))


def read_plan(path: FilePath) -> Plan:
    """Read the plan at `path`: a stored plan, a stored result's, or a job shop's from its workbook or its CSV file."""
    stored = read_stored_plan(path).plan
    with place(str(path)):
        return cast(Plan, plan_of(stored))


def loaded(plan: object) -> object:
    """What is at a path; anything else as it is."""
    return read_stored_plan(plan).plan if isinstance(plan, str | os.PathLike) else plan


def read_result(path: FilePath) -> Result:
    """Read the result that is stored at `path`, with its problem and its plan."""
    with place(str(path)):
        return result_from(_document_at(path))
