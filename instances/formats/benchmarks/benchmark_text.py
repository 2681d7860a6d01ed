"""The plain-text formats of public benchmarks: .fjs, OR-Library, and Taillard's job, flow and open shops."""

import re
import warnings
from collections.abc import Callable, Iterator
from itertools import permutations
from typing import NamedTuple

import attrs

from instances import limits, values
from instances.errors import InputError, place
from instances.formats.benchmarks import assembly_text, worker_text
from instances.formats.benchmarks.number_lines import Line, NumberLines, digits, number_lines
from instances.formats.numerals import Numerals
from instances.formats.reading import OVERTAKING, Notes, Options, unknown_format
from instances.jobs import Mode, Operation
from instances.machines import Changeover
from instances.models.classic_shops import open_shop
from instances.models.model import Model
from instances.problem import Problem
from instances.shop import JobShop, check_plain
from instances.values import Time, spell


class _Step(NamedTuple):
    """An operation, with its machines numbered as the file numbers them."""

    line: int
    modes: list[tuple[int, Time]]


class _Body:
    """A file's header and its rows of numbers."""

    def __init__(self, text: NumberLines, decimal_mark: str | None) -> None:
        (header, *self.lines), self.headings = text
        self.header_size = len(header.words)
        with place(f"line {header.number}"):
            if self.header_size < 2:
                raise InputError("the header needs the number of jobs and the number of machines")
            self.jobs = values.whole(header.words[0], "the number of jobs", 1, limits.OPERATIONS)
            self.machines = values.whole(header.words[1], "the number of machines", 1, limits.MACHINES)
        self.numerals = Numerals((word for line in self.lines for word in line.words), decimal_mark)

    def mode(self, machine: str, duration: str) -> tuple[int, Time]:
        time = values.length(self.numerals.read(duration, "the duration"), "the duration")
        return values.whole(digits(machine), "the machine", 0, self.machines), time

    def expect_rows(self, rows: int, width: int) -> None:
        for line in self.lines[:rows]:
            if len(line.words) != width:
                raise InputError(f"line {line.number}: expected {width} numbers, found {len(line.words)}")
        if len(self.lines) < rows:
            raise InputError(
                f"{self.jobs:,} jobs need {rows:,} rows but the file has {len(self.lines)}; it looks truncated"
            )
        if len(self.lines) > rows:
            raise InputError(f"line {self.lines[rows].number}: more follows the last job; keep one shop a file")

    def shop(self, jobs: list[list[_Step]]) -> JobShop:
        """The header does not say whether machines count from 0 or 1; a machine 0 does."""
        first_line = {machine: step.line for job in jobs[::-1] for step in job for machine, _ in step.modes}
        if 0 in first_line and self.machines in first_line:
            raise InputError(
                f"line {first_line[0]} uses machine 0 and line {first_line[self.machines]} machine {self.machines}, "
                f"but the header says there are {self.machines}"
            )
        shift = 0 in first_line

        def operation(step: _Step, name: str) -> Operation:
            with place(f"line {step.line}, operation {name}"):
                return Operation([Mode(f"M{machine + shift}", time) for machine, time in step.modes], name=name)

        return JobShop(
            [[operation(step, f"J{j}.{k}") for k, step in enumerate(job, 1)] for j, job in enumerate(jobs, 1)]
        )


def _fjs_job(body: _Body, line: Line, rest: Iterator[Line], job: int) -> list[_Step]:
    words = iter(line.words)
    may_wrap = len(body.lines) > body.jobs

    def take() -> str:
        nonlocal line, words
        while (word := next(words, None)) is None:
            following = next(rest, None) if may_wrap else None
            if following is None:
                raise InputError("the line ends early; it looks truncated")
            line, words = following, iter(following.words)
        return word

    with place(f"line {line.number}"):
        count = values.whole(digits(take()), "the number of operations", 1, limits.OPERATIONS)
    steps = []
    for step in range(1, count + 1):
        with place(f"line {line.number}, operation J{job}.{step}"):
            choices = values.whole(digits(take()), "the number of machines", 0, body.machines)
            if choices == 0:
                raise InputError("the operation has no machine")
            steps.append(_Step(line.number, [body.mode(take(), take()) for _ in range(choices)]))
    if next(words, None) is not None:
        raise InputError(f"line {line.number}: more numbers follow the {count} operations of job J{job}")
    return steps


def _with_setups(body: _Body, shop: JobShop, lines: list[Line]) -> JobShop:
    """A matrix for each machine follows the jobs, with the time from each operation (row) to the next (column)."""
    operations = shop.operations
    size = len(operations)
    if len(lines) != body.machines * size or len(lines[0].words) != size:
        raise InputError(
            f"line {lines[0].number}: {len(lines)} rows of {len(lines[0].words)} numbers follow the jobs; setup "
            f"matrices for {body.machines} machines would be {body.machines * size} rows of {size}"
        )
    changeovers = []
    for number in range(body.machines):
        machine = f"M{number + 1}"
        users = [index for index, step in enumerate(operations) if any(mode.machine == machine for mode in step.modes)]
        for row, column in permutations(users, 2):
            line = lines[number * size + row]
            with place(f"line {line.number}, number {column + 1}"):
                if time := body.numerals.read(line.words[column], "the setup time"):
                    changeovers.append(Changeover(operations[row].name, operations[column].name, time, machine=machine))
    jobs = [[attrs.evolve(step, family=step.name) for step in job.operations] for job in shop.jobs]
    return JobShop(jobs, changeovers=changeovers)


def _fjs(body: _Body) -> JobShop:
    lines, jobs, operations = iter(body.lines), [], 0
    for job in range(1, body.jobs + 1):
        if (line := next(lines, None)) is None:
            raise InputError(f"the header says {body.jobs:,} jobs but the file has {job - 1}; it looks truncated")
        jobs.append(_fjs_job(body, line, lines, job))
        operations += len(jobs[-1])
        limits.at_most(operations, limits.OPERATIONS, "operations")
    if extra := list(lines):
        if len(extra) >= operations and all(len(line.words) == len(extra[0].words) for line in extra):
            return _with_setups(body, body.shop(jobs), extra)
        raise InputError(f"line {extra[0].number}: more follows the {body.jobs} jobs that the header announces")
    return body.shop(jobs)


def _steps(body: _Body, line: int, job: int, machines: list[str], times: list[str]) -> list[_Step]:
    limits.at_most(body.jobs * body.machines, limits.OPERATIONS, "operations")
    steps = []
    for step, (machine, time) in enumerate(zip(machines, times), 1):
        with place(f"line {line}, operation J{job}.{step}"):
            steps.append(_Step(line, [body.mode(machine, time)]))
    return steps


def _or_library(body: _Body) -> JobShop:
    body.expect_rows(body.jobs, 2 * body.machines)
    rows = enumerate(body.lines, 1)
    return body.shop([_steps(body, line.number, job, line.words[::2], line.words[1::2]) for job, line in rows])


def _taillard(body: _Body) -> JobShop:
    body.expect_rows(2 * body.jobs, body.machines)
    times, machines = body.lines[: body.jobs], body.lines[body.jobs :]
    if body.headings and body.headings[0].startswith("machines") and len(body.headings) > 1:
        times, machines = machines, times
    rows = enumerate(zip(times, machines), 1)
    return body.shop([_steps(body, time.number, job, machine.words, time.words) for job, (time, machine) in rows])


def _flow_shop(body: _Body) -> JobShop:
    """A row for each machine, as Taillard has it; or one for each job."""
    by_job = body.jobs != body.machines and len(body.lines) == body.jobs and len(body.lines[0].words) == body.machines
    body.expect_rows(*((body.jobs, body.machines) if by_job else (body.machines, body.jobs)))
    rows = [line.words for line in body.lines]
    machines = [str(number) for number in range(1, body.machines + 1)]
    jobs = enumerate(rows if by_job else map(list, zip(*rows)), 1)
    return body.shop([_steps(body, body.lines[(job - 1) * by_job].number, job, machines, times) for job, times in jobs])


def _open_shop(body: _Body) -> Model:
    """Return an open shop, from a row of times for each job. Taillard's own files add the machine of each time."""
    if len(body.lines) > body.jobs:
        return open_shop(_taillard(body))
    body.expect_rows(body.jobs, body.machines)
    machines = [str(number) for number in range(1, body.machines + 1)]
    rows = enumerate(body.lines, 1)
    return open_shop(body.shop([_steps(body, line.number, job, machines, line.words) for job, line in rows]))


READERS: dict[str, Callable[[_Body], JobShop | Model]] = {
    "fjs": _fjs,
    "orlib": _or_library,
    "taillard": _taillard,
    "flowshop": _flow_shop,
    "openshop": _open_shop,
}


def _has_rows_of_times(body: _Body, rows: int, width: int) -> bool:
    """Return whether the file is a matrix of this shape, which no damaged .fjs or OR-Library file could be."""
    if len(body.lines) != rows or any(len(line.words) != width for line in body.lines):
        return False
    # A job's third number is a machine in both formats.
    thirds = [digits(word) for line in body.lines for word in line.words[2:3]]
    return 2 * sum(isinstance(third, int) and third > body.machines for third in thirds) > rows


def _candidates(body: _Body, extension: str) -> list[str]:
    """The formats that the file may be in, the likeliest first."""
    if body.headings:
        return ["flowshop" if body.headings == ["processing times"] else "taillard"]
    widths, shaped = [len(line.words) for line in body.lines], []
    if len(widths) == 2 * body.jobs and set(widths) == {body.machines}:
        shaped.append("taillard")
    if body.header_size == 2 and 2 * widths.count(2 * body.machines) >= max(1, len(widths)):
        # A job that visits every machine once is the mark of the format; a broken .fjs must not pass for it.
        if any(len(set(line.words[::2])) == body.machines == len(line.words) / 2 for line in body.lines):
            shaped.append("orlib")
        elif extension != "fjs":
            return ["fjs", "orlib", *shaped]
    return ["fjs", *shaped] if extension == "fjs" else [*shaped, "fjs"]


def _seems_fjs(body: _Body) -> bool:
    """Whether a fault is one of a damaged file, and not a sign of some other format."""
    try:
        return len(body.lines) in (0, body.jobs) or bool(_fjs_job(body, body.lines[0], iter(body.lines[1:]), 1))
    except InputError:
        return False


def read(text: str, options: Options, extension: str, notes: Notes) -> JobShop | Model:
    format, decimal_mark = options.format, options.decimal_mark
    content = number_lines(text)
    if format == "fjsw" or (format is None and extension == "fjsw"):
        return worker_text.read(content.lines, decimal_mark)
    if format == "birgin" or (format is None and extension != "fjs" and assembly_text.resembles(content.lines)):
        return assembly_text.read(content.lines, decimal_mark)
    guessing, header = format is None and extension != "fjs", content.lines[0].words
    if guessing and not (len(header) > 1 and header[0].isdigit() and header[1].isdigit()):
        raise unknown_format()
    body = _Body(content, decimal_mark)
    shops, errors = {}, []
    for candidate in (candidates := [format] if format else _candidates(body, extension)):
        try:
            shops[candidate] = READERS[candidate](body)
        except InputError as error:
            errors.append(error)
    if not shops and guessing and not body.headings:
        if _has_rows_of_times(body, body.jobs, body.machines):
            raise InputError("this matrix of times may be a flowshop or an openshop; choose with format= (--format)")
        if _has_rows_of_times(body, body.machines, body.jobs):
            shops["flowshop"] = _flow_shop(body)
    if not shops:
        if guessing and candidates == ["fjs"] and not _seems_fjs(body):
            raise unknown_format()
        if guessing and any(line.strip().endswith(":") for line in text.splitlines()[1:]):  # it has sections of its own
            raise unknown_format(f" (read as {candidates[0]}, {errors[0]})")
        raise errors[0]
    if len(shops) > 1 and not (extension == "fjs" and "fjs" in shops):
        raise InputError(f"the file reads both as {' and as '.join(shops)}; choose with format= (--format)")
    if "flowshop" in shops:
        notes.facts.append(OVERTAKING)
    if format is None and body.headings == ["processing times", "machines"]:
        notes.doubt(
            "open shop",
            "this is read as a job shop, but has the headings of Taillard's open shops; "
            'choose with format="openshop" or "taillard" (--format)',
        )
    return next(iter(shops.values()))


def write_fjs(shop: Problem) -> str:
    if not isinstance(shop, JobShop):
        raise InputError(".fjs holds only job shops; write .json to keep everything")
    check_plain(shop, ".fjs", "; write .json to keep everything")
    modes = [mode for operation in shop.operations for mode in operation.modes]
    if any(mode.deviation for mode in modes):
        raise InputError('.fjs has no deviations; write .json or .csv to keep them, or set them to "0%" first')
    numbered = all(re.fullmatch(r"M[1-9][0-9]{0,4}", machine) for machine in shop.machines)
    numbers: dict[str | None, int] = {name: int(name[1:]) if numbered else i for i, name in enumerate(shop.machines, 1)}
    if not numbered or shop != JobShop([[step.modes for step in job.operations] for job in shop.jobs]):
        warnings.warn(".fjs has no names: jobs, operations and machines are written as numbers", stacklevel=2)
    lines = [f"{len(shop.jobs)} {max(numbers.values())} {len(modes) / len(shop.operations):.3g}"]
    for job in shop.jobs:
        words = [str(len(job.operations))]
        for operation in job.operations:
            words.append(str(len(operation.modes)))
            words += [f"{numbers[mode.machine]} {spell(mode.duration)}" for mode in operation.modes]
        lines.append(" ".join(words))
    return "\n".join(lines) + "\n"
