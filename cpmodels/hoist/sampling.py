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


def _worst_breaks(line: HoistLine, plan: HoistPlan, largest_delay: float, trial: Trial, samples: int) -> Floats:
    """Play some cycles for each of so many samples. Return by how much the last cycle misses its windows at worst."""
    windows = windows_of(line)
    cycles = _CYCLES + max(plan.laps)
    # By step, when its latest parts came. The oldest of them is the next to leave.
    dropped_at = [deque[Floats](maxlen=laps + 1) for laps in (0, *plan.laps)]
    station = None  # where the hoist is
    free_at = np.zeros(samples)
    worst = np.zeros(samples)
    for cycle in range(cycles):
        for move in plan.order:
            travel = 0 if station is None else float(line.travel[station][move])
            planned = float(cycle * plan.cycle_time + plan.starts[move])
            start = np.maximum(free_at + travel, planned)
            if move in windows and cycle == cycles - 1:
                window = windows[move]
                soak = start - dropped_at[move][0]
                worst = np.maximum(worst, float(window.min) - soak)
                if window.max is not None:
                    worst = np.maximum(worst, soak - float(window.max))
            station = move + 1
            free_at = start + float(line.moves[move]) + largest_delay * trial.shares(samples)
            dropped_at[station % len(line.moves)].append(free_at)
    return np.where(worst > NOISE * float(plan.cycle_time), worst, 0.0)


def sample(line: HoistLine, plan: HoistPlan, _: Goal, trial: Trial) -> Samples:
    """Return for each sample by how much the worst soak of a cycle misses its window, or 0 if none does."""
    usual_delay = max(2 * evaluate(line, plan).robustness, Fraction(min(line.moves), 10))
    largest_delay = float(usual_delay if trial.largest is None else trial.largest)
    batch = _CELLS_AT_A_TIME // (len(line.moves) + sum(plan.laps))
    counts = [min(batch, trial.samples - done) for done in range(0, trial.samples, batch)]
    breaks = np.concatenate([_worst_breaks(line, plan, largest_delay, trial, count) for count in counts])
    return Samples(breaks, "break of a window", 0, trial.in_words("move", f"{largest_delay:g}"))
