"""A schedule under random delays. The hoist starts each move on time, or as soon as it is there."""

from collections import deque
from fractions import Fraction

import numpy as np

from cpmodels.core.goal import Goal
from cpmodels.delays.sampling import NOISE, Floats, Samples, Trial
from cpmodels.hoist.evaluation import evaluate
from cpmodels.hoist.plan import HoistPlan
from instances.hoist import HoistLine, windows_of

_CYCLES = 3  # the last is measured; those before it fill the tanks and pass on their lateness
_CELLS_AT_A_TIME = 2**22


def _batch(line: HoistLine, plan: HoistPlan, delay: float, trial: Trial, samples: int) -> Floats:
    windows, laps, cycles = windows_of(line), (0, *plan.laps), _CYCLES + max(plan.laps)
    # By step, when its latest parts came. The oldest of them is the next to leave.
    dropped = [deque[Floats](maxlen=count + 1) for count in laps]
    free, at, broken = np.zeros(samples), None, np.zeros(samples)
    for cycle in range(cycles):
        for move in plan.order:
            arrival = free + (0 if at is None else float(line.travel[at][move]))
            start = np.maximum(arrival, float(cycle * plan.cycle_time + plan.starts[move]))
            if move in windows and cycle == cycles - 1:
                tank, soak = windows[move], start - dropped[move][0]
                excess = 0 if tank.max is None else soak - float(tank.max)
                broken = np.maximum(broken, np.maximum(float(tank.min) - soak, excess))
            at, free = move + 1, start + float(line.moves[move]) + delay * trial.shares(samples)
            dropped[at % len(laps)].append(free)
    return np.where(broken > NOISE * float(plan.cycle_time), broken, 0.0)


def sample(line: HoistLine, plan: HoistPlan, _: Goal, trial: Trial) -> Samples:
    """For each sample, by how much the worst soak of a cycle misses its window; 0 if none does."""
    usual = max(2 * evaluate(line, plan).robustness, Fraction(min(line.moves), 10))
    largest = float(usual if trial.largest is None else trial.largest)
    batch = _CELLS_AT_A_TIME // (len(line.moves) + sum(plan.laps))
    counts = [min(batch, trial.samples - done) for done in range(0, trial.samples, batch)]
    broken = np.concatenate([_batch(line, plan, largest, trial, count) for count in counts])
    return Samples(broken, "break of a window", 0, trial.in_words("move", f"{largest:g}"))
