"""A picture of learnt delays."""

from typing import TYPE_CHECKING

from cpmodels.delays.distributions import Delays
from cpmodels.plot import style
from instances.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MACHINES = 30


def delays(learnt: Delays, *, ax: "Axes | None" = None) -> "Axes":
    """The median and the 90 % factor of the whole shop and of its busiest machines, with the back-test in the title.

    Args:
        learnt: as `learn` returns them.
        ax: the axes to draw on. The default is those of a new figure.
    """
    found = style.expect(learnt, Delays, "delays").learnt
    if found is None:
        raise InputError("this picture needs delays as `learn` returns them, and these have only their factors")
    rows = sorted(found.machines, key=lambda row: -row.steps)[:_MOST_MACHINES]
    ax = style.axes(ax, 8.5, 1.8 + 0.25 * len(rows))
    lanes = range(len(rows))
    medians = [row.median for row in rows]
    nineties = [row.ninety for row in rows]
    ax.hlines(lanes, medians, nineties, color="0.7")
    entries = [
        (ax.plot(medians, lanes, "o", color=style.BLUE)[0], "half of the steps"),
        (ax.plot(nineties, lanes, "s", color=style.RED)[0], "nine in ten"),
        (ax.axvline(1, color="black", linewidth=0.8), "as planned"),
    ]
    ax.set_yticks(lanes, [f"{row.machine} ({row.steps})" for row in rows], parse_math=False, fontsize=8)
    ax.set(xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
    title = f"Delays, from {found.steps:,} steps"
    if found.back_test:
        shares = ", ".join(f"{100 * share:.0f} % at {100 * level:g}" for level, share in found.back_test.items())
        title += f"\nBack-test: {shares}"
    style.legend(ax, entries, beside=True)
    style.label(ax, title, "actual time over planned time")
    return ax
