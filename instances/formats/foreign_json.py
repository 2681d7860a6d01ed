"""The JSON of PyJobShop and of job_shop_lib. What they can say and we cannot is named as ignored."""

from collections import defaultdict
from typing import Any

from instances import values
from instances.errors import InputError, place
from instances.formats.collections_text import pick
from instances.formats.reading import Ignored, Notes
from instances.jobs import Job, Mode, Operation
from instances.machines import Changeover, Machine
from instances.shop import JobShop
from instances.values import repeated

_NO_LIMIT = 2**42  # PyJobShop's default for a latest time
_CHANGES = "not modelled, and would change the answer"
_OBJECTIVES = {
    "weight_tardy_jobs": "late_jobs",
    "weight_total_tardiness": "tardiness",
    "weight_total_flow_time": "flow_time",
}


def _is_job_shop_lib(document: object) -> bool:
    return (
        isinstance(document, dict)
        and "machines_matrix" in document
        and bool({"duration_matrix", "durations_matrix"} & document.keys())
    )


def _job_shop_lib(document: dict[str, Any], notes: Notes) -> JobShop:
    """Matrices by job and step. Machines count from 0, and an operation may have a list of them."""
    rest = dict(document)
    durations, machines = rest.pop("duration_matrix", None) or rest.pop("durations_matrix"), rest.pop("machines_matrix")
    releases, dues, name = (
        rest.pop("release_dates_matrix", None),
        rest.pop("due_dates_matrix", None),
        rest.pop("name", None),
    )
    if list(map(len, durations)) != list(map(len, machines)):
        raise InputError("the matrices of durations and of machines differ in shape")
    jobs = []
    for number, (times, places) in enumerate(zip(durations, machines)):
        with place(f"job {number + 1}"):
            choices = [step if isinstance(step, list) else [step] for step in places]
            steps = [
                [(f"M{values.whole(m, 'the machine', 0, 10**6) + 1}", time) for m in step]
                for step, time in zip(choices, times)
            ]
            release, due = releases[number] if releases else [0], dues[number] if dues else [None]
            if any(time > release[0] for time in release) or any(time not in (None, due[-1]) for time in due):
                notes.ignore("release and due dates of single operations", _CHANGES)
            jobs.append(Job(steps, release=release[0], due=due[-1]))
    if any(time is not None for row in rest.pop("deadlines_matrix", None) or () for time in row):
        notes.ignored.append(Ignored("deadlines", _CHANGES))
    notes.ignored += [Ignored(f"key {key!r}") for key, value in rest.items() if value]
    return JobShop(jobs, name=name)


def _names(items: list[dict[str, Any]], prefix: str) -> list[str]:
    names = [str(item.get("name") or "").strip() for item in items]
    return names if all(names) and not repeated(names) else [f"{prefix}{number}" for number in range(1, len(items) + 1)]


class _PyJobShop:
    """Tasks, modes and resources refer to each other by position."""

    def __init__(self, document: dict[str, Any], notes: Notes) -> None:
        self._notes, self._jobs, self._tasks = notes, list(document["jobs"]), document["tasks"]
        self._resources, self._constraints = document["resources"], dict(document.get("constraints") or {})
        self._machines, self._names = _names(self._resources, "M"), _names(self._tasks, "T")
        self._modes = defaultdict[int, dict[str, Mode]](dict)
        for number, mode in enumerate(document["modes"]):
            with place(f"mode {number}"):
                self._add_mode(mode)
        self._before, self._waits = defaultdict[int, list[int]](list), defaultdict[int, set[Any]](set)
        for arc in self._constraints.pop("end_before_start", ()):
            self._before[arc["task2"]].append(arc["task1"])
            self._waits[arc["task1"]].add(arc.get("delay", 0))
        self._setups = self._constraints.pop("setup_times", ())

    def _lose(self, what: str, condition: object = True, remark: str = _CHANGES) -> None:
        if condition:
            self._notes.ignore(what, remark)

    def _add_mode(self, mode: dict[str, Any]) -> None:
        kinds = {index: self._resources[index].get("type", "machine") for index in mode["resources"]}
        if not (machines := [index for index, kind in kinds.items() if kind == "machine"]):
            raise InputError("it uses no machine; renewable and consumable resources are not modelled")
        self._lose("second resources of a mode", len(kinds) > 1)
        name, modes = self._machines[machines[0]], self._modes[mode["task"]]
        if name not in modes or mode["duration"] < modes[name].duration:
            modes[name] = Mode(name, mode["duration"])

    def _operation(self, task: int, previous: int | None, release: Any) -> Operation:
        fields, waits = self._tasks[task], self._waits[task]
        self._lose(
            "a task's own earliest start or end",
            fields.get("earliest_start", 0) > release or fields.get("earliest_end"),
        )
        self._lose(
            "latest starts and ends",
            min(fields.get(key, _NO_LIMIT) for key in ("latest_start", "latest_end")) < _NO_LIMIT,
        )
        self._lose("optional tasks", fields.get("optional"))
        self._lose("negative delays, and delays that differ by successor", len(waits) > 1 or min(waits, default=0) < 0)
        with place(f"task {self._names[task]}"):
            return Operation(
                self._modes[task].values(),
                name=self._names[task],
                after=[self._names[other] for other in self._before[task] if other != previous],
                wait=max([0, *waits]),
                family=self._names[task] if self._setups else None,
                unbroken=not fields.get("allow_breaks")
                and any(self._resources[self._machines.index(m)].get("breaks") for m in self._modes[task]),
            )

    def _job(self, fields: dict[str, Any], name: str) -> Job:
        tasks = fields["tasks"]
        chain = all(one in self._before[other] for one, other in zip(tasks, tasks[1:]))  # noqa: RUF007
        starts = [self._tasks[task].get("earliest_start", 0) for task in tasks]
        release = max(fields.get("release_date", 0), starts[0] if chain else min(starts))
        self._lose("hard deadlines", fields.get("deadline", _NO_LIMIT) < _NO_LIMIT)
        operations = [
            self._operation(task, previous if chain else None, release) for previous, task in zip([None, *tasks], tasks)
        ]
        return Job(
            operations,
            name=name,
            release=release,
            due=fields.get("due_date"),
            weight=fields.get("weight", 1),
            chain=chain,
        )

    def shop(self, objective: dict[str, Any]) -> JobShop:
        owned = {task for job in self._jobs for task in job["tasks"]}
        jobs = [job for job in self._jobs if job["tasks"]] + [
            {"tasks": [task]} for task in range(len(self._tasks)) if task not in owned
        ]
        self._lose("no_idle", any(resource.get("no_idle") for resource in self._resources))
        for name, rows in self._constraints.items():
            self._lose(f"constraints {name!r}", rows)
        for name in (name for name, weight in objective.items() if weight and name != "weight_makespan"):
            self._lose(
                f"objective {name!r}",
                remark=f'solve with objective="{_OBJECTIVES[name]}"' if name in _OBJECTIVES else "not modelled",
            )
        names, machines = self._names, self._machines
        return JobShop(
            list(map(self._job, jobs, _names(jobs, "J"))),
            machines=[
                Machine(name, closed=resource.get("breaks") or ()) for name, resource in zip(machines, self._resources)
            ],
            changeovers=[
                Changeover(names[row["task1"]], names[row["task2"]], row["duration"], machine=machines[row["machine"]])
                for row in self._setups
            ],
        )


def read(document: object, instance: str | int | None, notes: Notes) -> JobShop | None:
    """`None` if the document is neither's. job_shop_lib also ships many shops in one, by name."""
    if not isinstance(document, dict):
        return None
    try:
        if document and all(map(_is_job_shop_lib, document.values())):
            return _job_shop_lib(list(document.values())[pick(list(document), instance)], notes)
        if _is_job_shop_lib(document):
            pick([str(document.get("name", ""))], instance)
            return _job_shop_lib(document, notes)
        if document.keys() >= {"jobs", "resources", "tasks", "modes"}:
            pick([""], instance)
            return _PyJobShop(document, notes).shop(document.get("objective") or {})
    except (LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"this looks like the JSON of PyJobShop or job_shop_lib, but is not laid out so ({error!r})"
        ) from None
    return None
