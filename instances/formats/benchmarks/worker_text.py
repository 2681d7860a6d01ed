"""The format `.fjsw` of Hutter et al. (arXiv:2501.16159): a flexible job shop whose times depend on the worker.

The header is `jobs machines workers`. Each job has its number of operations, each operation its number of machines,
and each machine its number, its number of workers, and pairs of a worker and a duration. All count from 1.
"""

from collections.abc import Iterator

from instances import limits, values
from instances.errors import InputError, place
from instances.formats.benchmarks.number_lines import Line, digits
from instances.formats.numerals import Numerals
from instances.jobs import Job, Mode, Operation
from instances.shop import JobShop


def _words(lines: list[Line]) -> Iterator[tuple[int, str]]:
    for line in lines:
        for word in line.words:
            yield line.number, word


class _Numbers:
    """The numbers below the header, one after the other."""

    def __init__(self, lines: list[Line], decimal_mark: str | None) -> None:
        self._words = _words(lines)
        self._numerals = Numerals((word for line in lines for word in line.words), decimal_mark)

    def _next(self, what: str) -> tuple[int, str]:
        found = next(self._words, None)
        if found is None:
            raise InputError(f"the file ends before {what}; it looks truncated")
        return found

    def count(self, what: str, most: int) -> int:
        line, word = self._next(what)
        with place(f"line {line}"):
            return values.whole(digits(word), what, 1, most)

    def duration(self) -> values.Time:
        line, word = self._next("a duration")
        with place(f"line {line}"):
            return self._numerals.read(word, "the duration")

    def check_none_is_left(self) -> None:
        for line, _ in self._words:
            raise InputError(f"line {line}: more follows the last job")


def _operation(numbers: _Numbers, machines: int, workers: int) -> Operation:
    modes = []
    for _ in range(numbers.count("the number of machines", machines)):
        machine = numbers.count("the machine", machines)
        for _ in range(numbers.count("the number of workers", workers)):
            worker = numbers.count("the worker", workers)
            modes.append(Mode(f"M{machine}", numbers.duration(), with_=f"W{worker}"))
    return Operation(modes)


def read(lines: list[Line], decimal_mark: str | None) -> JobShop:
    """Return the shop. Its machines are M1, M2 and so on, and its workers W1, W2 and so on."""
    header, *rest = lines
    with place(f"line {header.number}"):
        if len(header.words) != 3:
            raise InputError("the header needs the numbers of jobs, machines and workers")
        job_count = values.whole(header.words[0], "the number of jobs", 1, limits.OPERATIONS)
        machines = values.whole(header.words[1], "the number of machines", 1, limits.MACHINES)
        workers = values.whole(header.words[2], "the number of workers", 1, limits.MACHINES)
    numbers = _Numbers(rest, decimal_mark)
    jobs = []
    for job in range(1, job_count + 1):
        with place(f"job J{job}"):
            operations = []
            for step in range(1, numbers.count("the number of operations", limits.OPERATIONS) + 1):
                with place(f"operation {step}"):
                    operations.append(_operation(numbers, machines, workers))
        jobs.append(Job(operations))
    numbers.check_none_is_left()
    return JobShop(jobs, resources=[f"W{worker}" for worker in range(1, workers + 1)])
