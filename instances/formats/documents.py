"""Problems as JSON documents."""

from typing import Any

import attrs

from instances import limits, values
from instances.dates import spell_date
from instances.departures import Departures
from instances.errors import InputError, one_of, place
from instances.formats.json_text import FORMAT, FORMAT_2, FORMAT_3, FORMAT_4, HEAD, document_kind, record
from instances.hoist import HoistLine, Tank, default_stations, features_of
from instances.jobs import Job, Mode, Operation
from instances.machines import Changeover, Machine
from instances.models import document as model_document
from instances.models import model
from instances.problem import KINDS, Problem, kind_of
from instances.resources import Need, Resource
from instances.shop import Arc, CyclicShop, JobShop, format_3_rules_of, format_4_keys_of, rules_of
from instances.under_way import SoFar

# The keys that formats 2 and 3 added, each named as the attribute that it sets.
_OPERATION_RULES = ("wait", "after", "family", "unbroken", "release", "size", "recipe", "started", "arrivals")
_JOB_RULES = ("release", "due", "weight", "family", "chain", "parts", "given", "shipping")
_HOURS = ("shifts", "period", "closed", "open")
_MACHINE_RULES = (*_HOURS, "family", "first", "unlimited", "capacity", "loaded", "collected", "returned")
_RESOURCE_RULES = (*_HOURS, "first")
_TANK_RULES = ("capacity", "tank")
_SHOP_RULES = ("start", "unit", "machines", "resources", "changeovers")


def _given(fields: dict[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: fields[key] for key in keys if fields.get(key) is not None}


def _beyond_defaults(item: Job | Operation | Machine | Resource | Tank, keys: tuple[str, ...]) -> dict[str, Any]:
    fields = attrs.fields_dict(type(item))
    found = {key: getattr(item, key) for key in keys if getattr(item, key) != fields[key].default}
    return {key: attrs.asdict(value) if isinstance(value, Departures) else value for key, value in found.items()}


def _label(entry: object, default: str) -> str:
    name = entry.get("name") if isinstance(entry, dict) else None
    return name[: limits.NAME_LENGTH] if isinstance(name, str) and name else default


def _mode(entry: object) -> Mode:
    fields = record(entry, ["machine", "duration"], ["deviation", "setup", "with"])
    return Mode(
        fields["machine"],
        fields["duration"],
        fields.get("deviation", 0),
        with_=fields.get("with"),
        **_given(fields, ("setup",)),
    )


def _need(entry: object, number: int) -> Need:
    with place(f"need {number}"):
        return Need(**record(entry, ["one_of"], ["during", "handover", "share"]))


def _operation(entry: object) -> Operation:
    fields = record(entry, ["modes"], ["name", "needs", "so_far", *_OPERATION_RULES])
    modes = []
    for number, mode in enumerate(values.items(fields["modes"], "modes"), 1):
        with place(f"mode {number}"):
            modes.append(_mode(mode))
    rules = _given(fields, (*_OPERATION_RULES, "needs"))
    if "needs" in rules:
        rules["needs"] = [_need(need, number) for number, need in enumerate(values.items(rules["needs"], "needs"), 1)]
    if "so_far" in fields:
        with place("so_far"):
            rules["so_far"] = SoFar(**record(fields["so_far"], (), attrs.fields_dict(SoFar)))
    return Operation(modes, name=fields.get("name"), **rules)


def _jobs(entries: object) -> list[Job]:
    jobs, count = [], 0
    for number, entry in enumerate(values.items(entries, "jobs"), 1):
        label = _label(entry, f"J{number}")
        with place(f"job {label}"):
            fields = record(entry, ["operations"], ["name", *_JOB_RULES])
            steps = values.items(fields["operations"], "operations")
            count += len(steps)
            limits.at_most(count, limits.OPERATIONS, "operations")
            operations = []
            for step, operation in enumerate(steps, 1):
                with place(f"operation {_label(operation, f'{label}.{step}')}"):
                    operations.append(_operation(operation))
            jobs.append(Job(operations, name=fields.get("name"), **_given(fields, _JOB_RULES)))
    return jobs


def _machine(entry: object, number: int) -> Machine:
    with place(f"machine {_label(entry, str(number))}"):
        fields = record(entry, ["name"], _MACHINE_RULES)
        return Machine(fields["name"], **_given(fields, _MACHINE_RULES))


def _resource(entry: object, number: int) -> Resource:
    with place(f"resource {_label(entry, str(number))}"):
        fields = record(entry, ["name"], _RESOURCE_RULES)
        return Resource(fields["name"], **_given(fields, _RESOURCE_RULES))


def _changeover(entry: object, number: int) -> Changeover:
    with place(f"changeover {number}"):
        fields = record(entry, ["to", "time"], ["machine", "from"])
        return Changeover(fields.get("from"), fields["to"], fields["time"], machine=fields.get("machine"))


def _jobshop(document: object) -> JobShop:
    fields = record(document, [*HEAD, "jobs"], ["name", *_SHOP_RULES])
    rules = _given(fields, _SHOP_RULES)
    for key, build in (("machines", _machine), ("resources", _resource), ("changeovers", _changeover)):
        rules[key] = [build(entry, number) for number, entry in enumerate(values.items(rules.get(key, []), key), 1)]
    shop = JobShop(_jobs(fields["jobs"]), name=fields.get("name"), **rules)
    if fields["format"] < FORMAT_4 and (used := format_4_keys_of(shop)):
        raise InputError(f'format {fields["format"]} has no {", ".join(used)}; such a shop needs "format": 4')
    if fields["format"] < FORMAT_3 and (used := format_3_rules_of(shop)):
        raise InputError(f'format {fields["format"]} has no {", ".join(used)}; such a shop needs "format": 3')
    if fields["format"] == FORMAT and (used := rules_of(shop)):
        raise InputError(f'format 1 has no {", ".join(used)}; such a shop needs "format": 2')
    return shop


def _cyclic(document: object) -> CyclicShop:
    fields = record(document, [*HEAD, "jobs", "wip"], ["name", "arcs"])
    arcs = []
    for number, entry in enumerate(values.items(fields.get("arcs", []), "arcs"), 1):
        with place(f"arc {number}"):
            arc = record(entry, ["from", "to", "height"])
            arcs.append(Arc(arc["from"], arc["to"], arc["height"]))
    return CyclicShop(_jobs(fields["jobs"]), wip=fields["wip"], arcs=arcs, name=fields.get("name"))


def _hoist(document: object) -> HoistLine:
    fields = record(document, [*HEAD, "tanks", "moves", "travel"], ["name", "stations", "load"])
    tanks = []
    for number, entry in enumerate(values.items(fields["tanks"], "tanks"), 1):
        with place(f"tank {number}"):
            tank = record(entry, ["min"], ["max", *_TANK_RULES])
            tanks.append(Tank(tank["min"], tank.get("max"), **_given(tank, _TANK_RULES)))
    with place("load"):
        load = None if fields.get("load") is None else Tank(**record(fields["load"], ["min"], ["max"]))
    stations = fields.get("stations", ())
    line = HoistLine(tanks, fields["moves"], fields["travel"], load=load, stations=stations, name=fields.get("name"))
    if fields["format"] == FORMAT and (used := features_of(line)):
        raise InputError(f'format 1 has no {", ".join(used)}; such a line needs "format": 2')
    return line


def from_document(document: object) -> Problem:
    kind = document_kind(document)
    if kind == "result" or kind.endswith("-plan"):
        raise InputError(f"this file holds a {kind}, not a problem; read_plan() and read_result() open such files")
    if one_of(kind, KINDS.values(), "kind") == "jobshop":
        return _jobshop(document)
    if kind == model_document.KIND:
        return model.from_document(document)
    return _cyclic(document) if kind == "cyclic" else _hoist(document)


def _mode_entry(mode: Mode) -> dict[str, Any]:
    optional = {"deviation": mode.deviation, "setup": mode.setup, "with": mode.with_}
    given = {key: value for key, value in optional.items() if value}
    return {"machine": mode.machine, "duration": mode.duration, **given}


def _need_entry(need: Need) -> dict[str, object]:
    entry = attrs.asdict(need, filter=lambda field, value: value != field.default)
    if need.share != 1:
        entry["share"] = str(need.share)
    return entry


def _operation_entry(step: Operation) -> dict[str, Any]:
    entry = {"name": step.name, "modes": list(map(_mode_entry, step.modes)), **_beyond_defaults(step, _OPERATION_RULES)}
    if step.needs:
        entry["needs"] = list(map(_need_entry, step.needs))
    if step.so_far:
        entry["so_far"] = attrs.asdict(step.so_far, recurse=False)
    return entry


def _job_entry(job: Job) -> dict[str, Any]:
    operations = list(map(_operation_entry, job.operations))
    return {"name": job.name, **_beyond_defaults(job, _JOB_RULES), "operations": operations}


def _shop_rules(shop: JobShop) -> dict[str, Any]:
    rules = {
        "start": shop.start and spell_date(shop.start),
        "unit": shop.unit,
        "machines": [{"name": m.name, **_beyond_defaults(m, _MACHINE_RULES)} for m in shop.machine_rules],
        "resources": [{"name": r.name, **_beyond_defaults(r, _RESOURCE_RULES)} for r in shop.resources],
        "changeovers": [
            {"machine": row.machine, "from": row.source, "to": row.target, "time": row.time} for row in shop.changeovers
        ],
    }
    return {key: value for key, value in rules.items() if value}


def _tank_entry(tank: Tank) -> dict[str, Any]:
    return {"min": tank.min, "max": tank.max, **_beyond_defaults(tank, _TANK_RULES)}


def _line_fields(line: HoistLine) -> dict[str, Any]:
    fields: dict[str, Any] = {"format": FORMAT_2} if features_of(line) else {}
    if line.stations != default_stations(len(line.tanks)):
        fields["stations"] = line.stations
    if line.load:
        fields["load"] = _tank_entry(line.load)
    return fields | {"tanks": list(map(_tank_entry, line.tanks)), "moves": line.moves, "travel": line.travel}


def to_document(problem: Problem) -> dict[str, Any]:
    if isinstance(problem, model.Model):
        return model_document.to_document(problem)
    document: dict[str, Any] = {"format": FORMAT, "kind": kind_of(problem), "name": problem.name}
    if isinstance(problem, HoistLine):
        return document | _line_fields(problem)
    if isinstance(problem, CyclicShop):
        document["wip"] = problem.wip
        document["arcs"] = [{"from": arc.source, "to": arc.target, "height": arc.height} for arc in problem.arcs]
    elif rules_of(problem):
        document |= {"format": FORMAT_2, **_shop_rules(problem)}
        if format_3_rules_of(problem):
            document["format"] = FORMAT_3
    if format_4_keys_of(problem):
        document["format"] = FORMAT_4
    return document | {"jobs": [_job_entry(job) for job in problem.jobs]}
