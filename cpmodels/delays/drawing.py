"""Random delays drawn into a table of scenarios, in whole numbers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpmodels.delays.distributions import Delays, Draws, checked_delays
from cpmodels.runtime.arrays import Integers
from instances import limits, values
from instances.errors import InputError, quoted
from instances.jobs import Mode
from instances.models.model import Model
from instances.models.words import Task
from instances.shop import JobShop

_HUNDREDTHS = 100
_MOST_CELLS = 10**8


class Table(NamedTuple):
    """Durations or factors, as the `kind` says: by scenario and name, the `numerators` over one `denominator`."""

    kind: str
    names: list[str]
    numerators: Integers
    denominator: int


def _modes_by_name(problem: object, delays: Delays) -> Iterator[dict[str, Mode]]:
    """Yield for each operation the modes that need a column of their own, by the names of those."""
    if isinstance(problem, Model):
        for task in problem.tasks.values():
            if isinstance(task, Task):
                yield {task.name: Mode(None, task.duration, task.deviation)}
        return
    if not isinstance(problem, JobShop):
        raise InputError(f"scenarios with numbers are for job shops and models, not {quoted(problem)}")
    for operation in problem.operations:
        if len(operation.modes) == 1 or not (delays._uses_deviations or delays.factors):
            yield {operation.name: operation.modes[0]}
            continue
        modes: dict[str, Mode] = {}
        for mode in operation.modes:
            first = modes.setdefault(f"{operation.name} on {mode.machine}", mode)
            if delays._uses_deviations and (first.duration, first.deviation) != (mode.duration, mode.deviation):
                raise InputError(
                    f"{operation.name} has several times on {mode.machine}, which one row of durations cannot hold; "
                    "use delays with factors, such as Delays.lognormal(0.4)"
                )
        yield modes


def draw_table(problem: object, given_delays: object, count: object, seed: object) -> Table:
    """Return so many scenarios. An operation has the same luck in each of its modes."""
    delays = Delays() if given_delays is None else checked_delays(given_delays)
    delays._refuse_what_only_job_shops_take("scenarios with numbers")
    rows = values.whole(count, "the count", 1, _MOST_CELLS)
    operations = list(_modes_by_name(problem, delays))
    modes = [mode for by_name in operations for mode in by_name.values()]
    limits.at_most(rows * len(modes), _MOST_CELLS, "numbers")
    if delays._uses_deviations and not any(mode.deviation for mode in modes):
        raise InputError("these delays are shares of the deviations, and there are none; try Delays.lognormal(0.4)")
    scale = 1
    if delays._uses_deviations:
        scale = values.common_scale(time for mode in modes for time in (mode.duration, mode.deviation))
    columns = []
    for number, by_name in enumerate(operations):
        for mode in by_name.values():
            # Not the stream of any other samples, so that a plan for these can be tested on those.
            rng = np.random.default_rng([values.whole(seed, "the seed", 0, 2**31 - 1), number, _HUNDREDTHS])
            factor, share = delays._drawn(Draws(rng, rows), mode.machine or "")
            if delays._uses_deviations:
                hundredths = np.rint(_HUNDREDTHS * np.broadcast_to(share, rows)).astype(np.int64)
                columns.append(_HUNDREDTHS * int(mode.duration * scale) + hundredths * int(mode.deviation * scale))
            else:
                columns.append(np.rint(_HUNDREDTHS * np.broadcast_to(factor, rows)).astype(np.int64))
    numerators = np.array(columns, np.int64).T
    divisor = int(np.gcd(np.gcd.reduce(numerators, axis=None), _HUNDREDTHS * scale))
    names = [name for by_name in operations for name in by_name]
    kind = "durations" if delays._uses_deviations else "factors"
    return Table(kind, names, numerators // divisor, _HUNDREDTHS * scale // divisor)
