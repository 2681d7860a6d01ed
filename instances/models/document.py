"""A model as a JSON document. It is read back through the model's own words, which check it."""

from collections.abc import Callable, Iterator
from typing import Any

from instances import values
from instances.errors import InputError, place, quoted, suggestion
from instances.formats.json_text import FORMAT_4, HEAD, record
from instances.models.builder import Builder, LineLayout
from instances.models.first_stage import Before, Fact, FirstStage, Present
from instances.models.second_stage import SecondStage, rehearse
from instances.models.words import Activity, Alternative, Entry, NoOverlap, Precedence, Task
from instances.models.zones import checked_zones

KIND = "model"


def _without_defaults(**fields: object) -> dict[str, object]:
    return {key: value for key, value in fields.items() if value}


def _task_entry(task: Activity) -> dict[str, object]:
    if isinstance(task, Alternative):
        members = [member.name for member in task.tasks]
        return {"name": task.name, "one_of": members, **_without_defaults(optional=task.optional)}
    assert isinstance(task, Task)
    further = _without_defaults(deviation=task.deviation, release=task.release, optional=task.optional)
    return {"name": task.name, "duration": task.duration, **further}


def _precedence_entry(arc: Precedence) -> dict[str, object]:
    further = _without_defaults(lag=arc.lag, start=arc.from_start, height=arc.height)
    entry = {"from": arc.earlier.name, "to": arc.later.name, **further}
    if arc.when is not None:
        entry["when"] = arc.when
    return entry


def _sequence_entry(sequence: NoOverlap) -> dict[str, object]:
    until = {entry.task.name: entry.until.name for entry in sequence.entries if entry.until}
    changeovers = [[*pair, time] for pair, time in sequence.changeovers.items()]
    tasks = [entry.task.name for entry in sequence.entries]
    return {"name": sequence.name, "tasks": tasks, **_without_defaults(until=until, changeovers=changeovers)}


def _line_entry(line: LineLayout) -> dict[str, object]:
    simplest = line.simplest and to_document(line.simplest)
    further = _without_defaults(robustness=line.robustness, clearance=line.clearance, simplest=simplest)
    return {"stations": line.stations, "parts": line.parts, "zones": line.zones, **further}


def _stage_fields(stage: FirstStage) -> dict[str, object]:
    return _without_defaults(
        cp=stage.as_text() if stage.is_used else None,
        facts=[[index, *fact] for fact, index in stage.facts.items()],
        costs=[[index, cost] for index, cost in stage.costs.items()],
        fixed_cost=stage.fixed_cost,
    )


def _rehearse_second_stages(model: Builder) -> None:
    """Call each function once, in the model's own steps, and with a horizon that no run's is below."""
    if not model._second_stages:
        return
    scale = values.common_scale([*model._times(), *model._stage.amounts])
    horizon = model._horizon
    if horizon is None:
        horizon = sum(task.duration + task.deviation for task in model.tasks.values() if isinstance(task, Task))
    for second in model._second_stages:
        rehearse(second, model.tasks, scale, int(horizon * scale))


def to_document(model: Builder) -> dict[str, Any]:
    _rehearse_second_stages(model)
    model._stage.check()
    capacities = []
    for name, demands, capacity in model._capacities.values():
        by_name = {task.name: demand for task, demand in demands.items()}
        capacities.append({"name": name, "capacity": capacity, "demands": by_name})
    jobs = [job._asdict() | {"tasks": [task.name for task in job.tasks]} for job in model._jobs.values()]
    return {
        "format": FORMAT_4,
        "kind": KIND,
        "name": model.name,
        **_without_defaults(cyclic=model.cyclic),
        "tasks": list(map(_task_entry, model.tasks.values())),
        **_without_defaults(
            precedences=list(map(_precedence_entry, model._precedences)),
            sequences=list(map(_sequence_entry, model.sequences.values())),
            same_order=[[first.name, second.name] for first, second in model._same_order],
            capacities=capacities,
            jobs=jobs,
            line=model._line and _line_entry(model._line),
        ),
        **_stage_fields(model._stage),
        **_without_defaults(in_each_scenario=[second.name for second in model._second_stages]),
        **({} if model._horizon is None else {"horizon": model._horizon}),
    }


def _row(entry: object, *meanings: str) -> list[Any]:
    row = values.items(entry, "an entry")
    if len(row) != len(meanings):
        raise InputError(f"expected [{', '.join(meanings)}], not {quoted(entry)}")
    return row


def _pairs(entry: object, what: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(entry, dict):
        raise InputError(f"{what} must be an object, not {quoted(entry)}")
    yield from entry.items()


class _Reader:
    """Writes the entries of a document into an empty model."""

    def __init__(self, model: Builder) -> None:
        self._model = model
        self._variables = len(model._stage.domains())

    def _task(self, name: object) -> Activity:
        if not isinstance(name, str) or name not in self._model.tasks:
            raise InputError(f"there is no task {quoted(name)}{suggestion(name, self._model.tasks)}")
        return self._model.tasks[name]

    def _sequence(self, name: object) -> NoOverlap:
        if not isinstance(name, str) or name not in self._model.sequences:
            raise InputError(f"there is no sequence {quoted(name)}{suggestion(name, self._model.sequences)}")
        return self._model.sequences[name]

    def _variable(self, index: object) -> int:
        return values.whole(index, "the index of a variable", 0, self._variables - 1)

    def _boolean(self, index: int) -> Any:
        variable = self._model.cp.get_int_var_from_proto_index(self._variable(index))
        if not variable.is_boolean:
            raise InputError(f"variable {index} is not Boolean")
        return variable

    def task(self, entry: object) -> None:
        if isinstance(entry, dict) and "one_of" in entry:
            fields = record(entry, ["name", "one_of"], ["optional"])
            members: list[Any] = [self._task(name) for name in values.items(fields.pop("one_of"), "one_of")]
            self._model.alternative(tasks=members, **fields)
        else:
            self._model.task(**record(entry, ["name", "duration"], ["deviation", "release", "optional"]))

    def precedence(self, entry: object) -> None:
        fields = record(entry, ["from", "to"], ["lag", "start", "when", "height"])
        earlier = self._task(fields["from"])
        when = None
        if "when" in fields:
            literal = values.whole(fields["when"], "when", -self._variables, self._variables - 1)
            when = self._boolean(literal) if literal >= 0 else ~self._boolean(-1 - literal)
        since = earlier.start if values.flag(fields.get("start", False), "start") else earlier
        later = self._task(fields["to"])
        self._model.precede(since, later, lag=fields.get("lag", 0), when=when, height=fields.get("height", 0))

    def sequence(self, entry: object) -> None:
        fields = record(entry, ["name", "tasks"], ["until", "changeovers"])
        until = {self._task(name): self._task(other) for name, other in _pairs(fields.get("until", {}), "until")}
        tasks = [self._task(name) for name in values.items(fields["tasks"], "tasks")]
        for task in until.keys() - set(tasks):
            raise InputError(f"until has {task.name}, which is not among the tasks")
        changeovers: dict[Any, Any] = {}
        for row in values.items(fields.get("changeovers", ()), "changeovers"):
            earlier, later, time = _row(row, "from", "to", "time")
            changeovers[self._task(earlier), self._task(later)] = time
        entries = [Entry(task, until.get(task)) for task in tasks]
        self._model.no_overlap(fields["name"], entries, changeovers=changeovers)

    def same_order(self, entry: object) -> None:
        self._model.same_order(*map(self._sequence, _row(entry, "a sequence", "another")))

    def capacity(self, entry: object) -> None:
        fields = record(entry, ["name", "capacity", "demands"])
        demands = {self._task(name): demand for name, demand in _pairs(fields["demands"], "demands")}
        self._model.cumulative(fields["name"], demands, capacity=fields["capacity"])

    def job(self, entry: object) -> None:
        fields = record(entry, ["name", "tasks"], ["due", "weight", "release"])
        tasks = [self._task(name) for name in values.items(fields.pop("tasks"), "tasks")]
        self._model.job(tasks=tasks, **fields)

    def fact(self, entry: object) -> None:
        fact: Fact
        if len(values.items(entry, "a fact")) == 2:
            index, name = _row(entry, "variable", "task")
            fact = Present(self._task(name).name)
        else:
            index, name, earlier, later = _row(entry, "variable", "sequence", "earlier", "later")
            fact = Before(self._sequence(name).name, self._task(earlier).name, self._task(later).name)
        self._model._stage.facts[fact] = self._boolean(index).index
        if isinstance(fact, Before):
            self._sequence(name).before(self._task(earlier), self._task(later))  # which checks the two

    def cost(self, entry: object) -> None:
        index, cost = _row(entry, "variable", "cost")
        self._model._stage.costs[self._variable(index)] = values.moment(cost, "the cost")

    def line(self, entry: object) -> LineLayout:
        fields = record(entry, ["stations", "parts", "zones"], ["robustness", "clearance", "simplest"])
        stations = tuple(values.name(name, "a station") for name in values.items(fields["stations"], "stations"))
        moves = [f"move {number}" for number in range(len(stations) - 1)]
        parts = []
        for part in values.items(fields["parts"], "parts"):
            tasks = [self._task(name) for name in _row(part, *moves)]
            if any(task.optional for task in tasks):
                raise InputError("a move cannot be optional")
            parts.append(tuple(task.name for task in tasks))
        if not parts or not self._model.cyclic:
            raise InputError("it needs a cyclic model, and at least one part")
        simplest = None
        if "simplest" in fields:
            simplest = type(self._model)()
            with place("simplest"):
                fill(simplest, fields["simplest"])
                if simplest._line is None or simplest._line.stations != stations:
                    raise InputError("it must be a line with the same stations")
        zones = checked_zones(fields["zones"], len(moves))
        robustness = values.length(fields.get("robustness", 0), "the robustness")
        clearance = values.length(fields.get("clearance", 0), "the clearance")
        return LineLayout(stations, tuple(parts), zones, robustness, clearance, simplest)


def fill(model: Builder, document: object) -> None:
    """Write the model in a document into an empty one."""
    lists = ("precedences", "sequences", "same_order", "capacities", "jobs", "facts", "costs")
    fields = record(
        document,
        [*HEAD, "tasks"],
        ["name", "cyclic", *lists, "cp", "fixed_cost", "line", "in_each_scenario", "horizon"],
    )
    if fields["format"] < FORMAT_4:
        raise InputError(f'format {fields["format"]} has no models; a model needs "format": 4')
    model.name = values.optional_name(fields.get("name"))
    model._cyclic = values.flag(fields.get("cyclic", False), "cyclic")
    if fields.get("costs") or fields.get("fixed_cost"):
        model._refuse_if_cyclic("a cost")
    if "horizon" in fields:
        model._refuse_if_cyclic("a horizon")
        model._horizon = values.length(fields["horizon"], "the horizon")
    for name in values.items(fields.get("in_each_scenario", ()), "in_each_scenario"):
        model._refuse_if_cyclic("in_each_scenario")
        model._second_stages.append(SecondStage(values.name(name, "a function's name")))
    if "cp" in fields:
        with place("cp"):
            model._stage.read_text(fields["cp"])
            model._stage.check()
    model._stage.fixed_cost = values.moment(fields.get("fixed_cost", 0), "the fixed cost")
    reader = _Reader(model)
    adders: dict[str, Callable[[object], None]] = {
        "tasks": reader.task,
        "precedences": reader.precedence,
        "sequences": reader.sequence,
        "same_order": reader.same_order,
        "capacities": reader.capacity,
        "jobs": reader.job,
        "facts": reader.fact,
        "costs": reader.cost,
    }
    for key, add in adders.items():
        for number, entry in enumerate(values.items(fields.get(key, ()), key), 1):
            with place(f"{key}, entry {number}"):
                add(entry)
    if "line" in fields:
        with place("line"):
            model._line = reader.line(fields["line"])
