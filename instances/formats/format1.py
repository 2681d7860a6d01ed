"""Problems as format 1 documents."""

from typing import Any

from instances import limits, values
from instances.errors import InputError, one_of, place
from instances.formats.json_text import FORMAT, HEAD, document_kind, record
from instances.hoist import HoistLine, Tank, default_stations
from instances.problem import KINDS, Problem, kind_of
from instances.shop import Arc, CyclicShop, Job, JobShop, Mode, Operation


def _label(entry: object, default: str) -> str:
    name = entry.get("name") if isinstance(entry, dict) else None
    return name[: limits.NAME_LENGTH] if isinstance(name, str) and name else default


def _operation(entry: object) -> Operation:
    fields = record(entry, ["modes"], ["name"])
    modes = []
    for number, mode in enumerate(values.items(fields["modes"], "modes"), 1):
        with place(f"mode {number}"):
            modes.append(Mode(**record(mode, ["machine", "duration"], ["deviation"])))
    return Operation(modes, name=fields.get("name"))


def _jobs(entries: object) -> list[Job]:
    jobs, count = [], 0
    for number, entry in enumerate(values.items(entries, "jobs"), 1):
        label = _label(entry, f"J{number}")
        with place(f"job {label}"):
            fields = record(entry, ["operations"], ["name"])
            steps = values.items(fields["operations"], "operations")
            count += len(steps)
            limits.at_most(count, limits.OPERATIONS, "operations")
            operations = []
            for step, operation in enumerate(steps, 1):
                with place(f"operation {_label(operation, f'{label}.{step}')}"):
                    operations.append(_operation(operation))
            jobs.append(Job(operations, name=fields.get("name")))
    return jobs


def _cyclic(document: object) -> CyclicShop:
    fields = record(document, [*HEAD, "jobs", "wip"], ["name", "arcs"])
    arcs = []
    for number, entry in enumerate(values.items(fields.get("arcs", []), "arcs"), 1):
        with place(f"arc {number}"):
            arc = record(entry, ["from", "to", "height"])
            arcs.append(Arc(arc["from"], arc["to"], arc["height"]))
    return CyclicShop(_jobs(fields["jobs"]), wip=fields["wip"], arcs=arcs, name=fields.get("name"))


def _hoist(document: object) -> HoistLine:
    fields = record(document, [*HEAD, "tanks", "moves", "travel"], ["name", "stations"])
    tanks = []
    for number, entry in enumerate(values.items(fields["tanks"], "tanks"), 1):
        with place(f"tank {number}"):
            tanks.append(Tank(**record(entry, ["min"], ["max"])))
    stations = fields.get("stations", ())
    return HoistLine(tanks, fields["moves"], fields["travel"], stations=stations, name=fields.get("name"))


def from_document(document: object) -> Problem:
    kind = document_kind(document)
    if kind == "result" or kind.endswith("-plan"):
        raise InputError(f"this file holds a {kind}, not a problem; read_plan() and read_result() open such files")
    if one_of(kind, KINDS.values(), "kind") == "jobshop":
        fields = record(document, [*HEAD, "jobs"], ["name"])
        return JobShop(_jobs(fields["jobs"]), name=fields.get("name"))
    return _cyclic(document) if kind == "cyclic" else _hoist(document)


def _mode_entry(mode: Mode) -> dict[str, Any]:
    entry = {"machine": mode.machine, "duration": mode.duration}
    return entry | {"deviation": mode.deviation} if mode.deviation else entry


def to_document(problem: Problem) -> dict[str, Any]:
    document: dict[str, Any] = {"format": FORMAT, "kind": kind_of(problem), "name": problem.name}
    if isinstance(problem, HoistLine):
        if problem.stations != default_stations(len(problem.tanks)):
            document["stations"] = problem.stations
        tanks = [{"min": tank.min, "max": tank.max} for tank in problem.tanks]
        return document | {"tanks": tanks, "moves": problem.moves, "travel": problem.travel}
    if isinstance(problem, CyclicShop):
        document["wip"] = problem.wip
        document["arcs"] = [{"from": arc.source, "to": arc.target, "height": arc.height} for arc in problem.arcs]
    document["jobs"] = [
        {
            "name": job.name,
            "operations": [{"name": step.name, "modes": list(map(_mode_entry, step.modes))} for step in job.operations],
        }
        for job in problem.jobs
    ]
    return document
