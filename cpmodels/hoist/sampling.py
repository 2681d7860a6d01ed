"""A schedule under random delays. The hoist starts each move on time, or as soon as it is there."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cpmodels.hoist.plan import HoistPlan
from instances.hoist import HoistLine

_CYCLES = 3  # the last is measured; those before it fill the tanks and pass on their lateness
_NOISE = 1e-9
_CELLS_AT_A_TIME = 2**22


def _batch(line: HoistLine, plan: HoistPlan, delay: float, draw: Callable[[Any], Any], samples: int) -> Any:
    dropped: dict[int, Any] = {}
    free, at, broken = np.zeros(samples), None, np.zeros(samples)
    for cycle in range(_CYCLES):
        for move in plan.order:
            arrival = free + (0 if at is None else float(line.travel[at][move]))
            start = np.maximum(arrival, float(cycle * plan.cycle_time + plan.starts[move]))
            if move and cycle == _CYCLES - 1:
                tank, soak = line.tanks[move - 1], start - dropped[move]
                excess = 0 if tank.max is None else soak - float(tank.max)
                broken = np.maximum(broken, np.maximum(float(tank.min) - soak, excess))
            at = move + 1
            dropped[at] = free = start + float(line.moves[move]) + delay * draw(samples)
    return np.where(broken > _NOISE * float(plan.cycle_time), broken, 0.0)


def broken_windows(line: HoistLine, plan: HoistPlan, delay: float, draw: Callable[[Any], Any], samples: int) -> Any:
    """For each sample, by how much the worst soak of a cycle misses its window; 0 if none does."""
    batch = _CELLS_AT_A_TIME // len(line.moves)
    return np.concatenate(
        [_batch(line, plan, delay, draw, min(batch, samples - done)) for done in range(0, samples, batch)]
    )
