"""Projects in the formats of PSPLIB, Patterson and RCPSP/max, as models.

The package `psplib` parses them. It takes the counts in a file on trust, so its result is compared with the file.
"""

import re
import tempfile
from collections.abc import Callable, Iterator
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import psplib
from psplib.ProjectInstance import Activity as ProjectActivity

from instances import limits
from instances.errors import InputError, place, quoted
from instances.formats.benchmarks.number_lines import Line
from instances.models.model import Model
from instances.models.resources import Demands, add_consumable, add_renewable
from instances.models.words import Activity, tasks_of

_WHOLE = re.compile(r"-?[0-9]{1,18}")
_ROW_WITH_LAGS = re.compile(r"^[ \t]*0[ \t]+\d+[ \t]+\d+[ \t][\d \t]*\[", re.MULTILINE)
_PSPLIB_SECTIONS = ("PRECEDENCE RELATIONS", "REQUESTS/DURATIONS", "RESOURCEAVAILABILITIES")


def _psplib_numbers(project: psplib.ProjectInstance) -> Iterator[int]:
    for number, activity in enumerate(project.activities, 1):
        yield from (number, len(activity.modes), len(activity.successors))
        yield from (successor + 1 for successor in activity.successors)
    for number, activity in enumerate(project.activities, 1):
        yield number
        for mode_number, mode in enumerate(activity.modes, 1):
            yield from (mode_number, mode.duration, *mode.demands)
    yield from (resource.capacity for resource in project.resources)


def _patterson_numbers(project: psplib.ProjectInstance) -> Iterator[int]:
    yield from (len(project.activities), len(project.resources))
    yield from (resource.capacity for resource in project.resources)
    for activity in project.activities:
        yield from (activity.modes[0].duration, *activity.modes[0].demands, len(activity.successors))
        yield from (successor + 1 for successor in activity.successors)


def _rcpsp_max_numbers(project: psplib.ProjectInstance) -> Iterator[int]:
    for number, activity in enumerate(project.activities):
        yield from (number, 1, len(activity.successors), *activity.successors, *(activity.delays or ()))
    for number, activity in enumerate(project.activities):
        yield from (number, 1, activity.modes[0].duration, *activity.modes[0].demands)
    yield from (resource.capacity for resource in project.resources)


def _psplib_rows(lines: list[Line]) -> list[Line]:
    """Return the rows of numbers in the three sections that hold the project."""
    texts = [" ".join(line.words) for line in lines]
    for section in _PSPLIB_SECTIONS:
        if not any(section in text for text in texts):
            raise InputError(f"there is no section {section}; the file looks truncated")
    start = next(index for index, text in enumerate(texts) if _PSPLIB_SECTIONS[0] in text)
    head = "\n".join(texts[:start])
    if re.search(r"doubly constrained ?: ?[1-9]", head):
        raise InputError("doubly constrained resources are not read; give each as a renewable and a nonrenewable one")
    if re.search(r"^projects ?: ?(?!1$)\d", head, re.MULTILINE):
        raise InputError("the file has several projects, and only one can be read")
    if re.search(r"pronr\..*\n\d+ \d+ [1-9]", head):
        raise InputError("a project's release date is not read; set it to 0")
    return [line for line in lines[start:] if line.words[0][0].isdigit()]


def _rcpsp_max_rows(lines: list[Line]) -> list[Line]:
    """Return the rows after the header, without the brackets around the lags."""
    header, *rows = lines
    if any(word != "0" for word in header.words[2:]):
        raise InputError(f"line {header.number}: RCPSP/max is read with renewable resources only")
    return [Line(row.number, [word.strip("[]") for word in row.words]) for row in rows]


class _Format(NamedTuple):
    """How a format is parsed and checked.

    Attributes:
        rows: picks the rows of numbers from a file's lines.
        numbers: gives what those rows must hold for a project.
        first: the number of the first activity.
    """

    title: str
    parse: Callable[[Path], psplib.ProjectInstance]
    rows: Callable[[list[Line]], list[Line]]
    numbers: Callable[[psplib.ProjectInstance], Iterator[int]]
    first: int


FORMATS = {
    "psplib": _Format("PSPLIB", psplib.parse_psplib, _psplib_rows, _psplib_numbers, 1),
    "patterson": _Format("Patterson", psplib.parse_patterson, list, _patterson_numbers, 1),
    "rcpsp_max": _Format("RCPSP/max", psplib.parse_rcpsp_max, _rcpsp_max_rows, _rcpsp_max_numbers, 0),
}


def _lines(text: str) -> list[Line]:
    limits.at_most(text.count("\n"), limits.CELLS, "lines")
    lines = (Line(number, line.partition("#")[0].split()) for number, line in enumerate(text.split("\n"), 1))
    return [line for line in lines if line.words]


def _resembles_patterson(lines: list[Line]) -> bool:
    """Return whether the sizes and the capacities are followed by a source, which takes no time and needs nothing."""
    if len(lines) < 3 or len(lines[0].words) != 2:
        return False
    sizes, capacities, source = (line.words for line in lines[:3])
    zeros = len(capacities) + 1
    return sizes[1] == str(len(capacities)) and len(source) > zeros and set(source[:zeros]) == {"0"}


def format_of(text: str) -> str | None:
    """Return the format of a project that the text is in, if any."""
    head = text[:10_000]
    if _PSPLIB_SECTIONS[0] in head or "supersource/sink" in head:
        return "psplib"
    if _ROW_WITH_LAGS.search(head):
        return "rcpsp_max"
    if _resembles_patterson(_lines(head)):
        return "patterson"
    return None


def _parsed(lines: list[Line], format: _Format) -> psplib.ProjectInstance:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "project")  # psplib takes only a path, and knows nothing of encodings.
        path.write_text("\n".join(" ".join(line.words) for line in lines), encoding="ascii", errors="replace")
        try:
            return format.parse(path)
        except StopIteration:
            raise InputError("it ends early, and looks truncated") from None
        except (ValueError, IndexError):
            raise InputError("a row or a number is missing, or there is one too many") from None


def _checked_project(lines: list[Line], format: _Format) -> psplib.ProjectInstance:
    if not lines:
        raise InputError("it has no numbers")
    words = [(row.number, word) for row in format.rows(lines) for word in row.words]
    for line, word in words:
        if not _WHOLE.fullmatch(word):
            raise InputError(f"line {line}: expected a whole number, not {quoted(word)}")
    project = _parsed(lines, format)
    for found, expected in zip_longest(words, format.numbers(project)):
        if found is None:
            raise InputError("it ends early, and looks truncated")
        line, word = found
        if expected is None:
            raise InputError(f"line {line}: more follows the end of the project")
        if int(word) != expected:
            raise InputError(f"line {line}: expected {expected}, not {word}; a number is wrong, missing or spare")
    if not project.activities:
        raise InputError("it has no activities")
    return project


def _add_activity(model: Model, name: str, activity: ProjectActivity) -> Activity:
    if len(activity.modes) == 1:
        return model.task(name, activity.modes[0].duration)
    modes = enumerate(activity.modes, 1)
    tasks = [model.task(f"{name} mode {number}", mode.duration, optional=True) for number, mode in modes]
    return model.alternative(name, tasks)


def _add_precedences(model: Model, project: psplib.ProjectInstance, activities: list[Activity], first: int) -> None:
    for earlier, given in zip(activities, project.activities):
        if given.delays is not None and len(given.delays) != len(given.successors):
            raise InputError(f"activity {earlier.name} needs one lag for each successor")
        for index, successor in enumerate(given.successors):
            if not 0 <= successor < len(activities):
                raise InputError(f"activity {earlier.name} is followed by {successor + first}, which there is not")
            if given.delays is None:
                model.precede(earlier, activities[successor])
            else:
                model.precede(earlier.start, activities[successor], lag=given.delays[index])
    # A lag back to the source is a deadline. It would only move the source, unless nothing starts before that.
    if any(given.delays and 0 in given.successors for given in project.activities):
        for activity in activities[1:]:
            model.precede(activities[0].start, activity)


def _add_resources(model: Model, project: psplib.ProjectInstance, activities: list[Activity]) -> None:
    demands: list[Demands] = [{} for _ in project.resources]
    for activity, given in zip(activities, project.activities):
        for task, mode in zip(tasks_of(activity), given.modes):
            if len(mode.demands) != len(demands):
                raise InputError(f"activity {task.name} has {len(mode.demands)} demands for {len(demands)} resources")
            for of_resource, demand in zip(demands, mode.demands):
                of_resource[task] = demand
    renewable = 0
    for number, (resource, of_resource) in enumerate(zip(project.resources, demands), 1):
        if resource.renewable:
            renewable += 1
            add_renewable(model, f"R{renewable}", of_resource, resource.capacity)
        else:
            add_consumable(model, f"N{number - renewable}", of_resource, resource.capacity)


def read(text: str, format_name: str) -> Model:
    """Return the project in one of the `FORMATS`. Each activity is named by its number in the file."""
    format = FORMATS[format_name]
    with place(f"read as {format.title}"):
        project = _checked_project(_lines(text), format)
        model = Model()
        numbered = enumerate(project.activities, format.first)
        activities = [_add_activity(model, str(number), activity) for number, activity in numbered]
        _add_precedences(model, project, activities, format.first)
        _add_resources(model, project, activities)
    return model
