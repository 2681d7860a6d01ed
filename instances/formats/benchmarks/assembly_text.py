"""The format of Birgin et al. (2014): `operations arcs machines`, the arcs, then each operation's modes; all from 0."""

from collections import defaultdict

from instances import limits, values
from instances.errors import InputError, place
from instances.formats.benchmarks.number_lines import Line, digits
from instances.formats.numerals import Numerals
from instances.jobs import Job, Mode, Operation
from instances.shop import JobShop


def resembles(lines: list[Line]) -> bool:
    """No other format has a line of two numbers under a header of three, or none as its second."""
    header, *rest = (line.words for line in lines[:2])
    return len(header) == 3 and all(map(str.isdigit, header)) and (header[1] == "0" or list(map(len, rest)) == [2])


def _modes(line: Line, machines: int, numerals: Numerals) -> list[Mode]:
    count, pairs = values.whole(digits(line.words[0]), "the number of machines", 1, machines), line.words[1:]
    if len(pairs) != 2 * count:
        raise InputError(f"{count} machines need {2 * count} more numbers, but there are {len(pairs)}")
    return [
        Mode(
            f"M{values.whole(digits(machine), 'the machine', 0, machines - 1) + 1}", numerals.read(time, "the duration")
        )
        for machine, time in zip(pairs[::2], pairs[1::2])
    ]


def _connected(size: int, arcs: list[tuple[int, int]]) -> list[list[int]]:
    """The groups of operations that arcs join."""
    leader = list(range(size))

    def find(operation: int) -> int:
        while leader[operation] != operation:
            leader[operation] = operation = leader[leader[operation]]
        return operation

    for source, target in arcs:
        leader[find(source)] = find(target)
    groups = defaultdict(list)
    for operation in range(size):
        groups[find(operation)].append(operation)
    return list(groups.values())


def read(lines: list[Line], decimal_mark: str | None) -> JobShop:
    """Operations that arcs join make one job. They are named by their numbers in the file: O0, O1 and so on."""
    header, *rest = lines
    with place(f"line {header.number}"):
        if len(header.words) != 3:
            raise InputError("the header needs the numbers of operations, arcs and machines")
        size = values.whole(header.words[0], "the number of operations", 1, limits.OPERATIONS)
        count = values.whole(header.words[1], "the number of arcs", 0, limits.MODES)
        machines = values.whole(header.words[2], "the number of machines", 1, limits.MACHINES)
    if len(rest) < count + size:
        raise InputError(
            f"{count:,} arcs and {size:,} operations need a line each, but there are {len(rest)}; it looks truncated"
        )
    if len(rest) > count + size:
        raise InputError(f"line {rest[count + size].number}: more follows the last operation")
    arcs, after = [], defaultdict(list)
    for line in rest[:count]:
        with place(f"line {line.number}"):
            if len(line.words) != 2:
                raise InputError(f"an arc is two operations, but there are {len(line.words)} numbers")
            source, target = (values.whole(digits(word), "the operation", 0, size - 1) for word in line.words)
        arcs.append((source, target))
        after[target].append(f"O{source}")
    numerals, operations = Numerals((word for line in rest for word in line.words), decimal_mark), []
    for number, line in enumerate(rest[count:]):
        with place(f"line {line.number}, operation O{number}"):
            operations.append(Operation(_modes(line, machines, numerals), name=f"O{number}", after=after[number]))
    return JobShop([Job([operations[number] for number in group], chain=False) for group in _connected(size, arcs)])
