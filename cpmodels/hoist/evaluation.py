"""The exact evaluation of a hoist's schedule: its soaks and its slacks. Numbers are those of Che's equations."""

from typing import Any

import attrs

from cpmodels.core.display import Summary, Tabular, number
from cpmodels.hoist.plan import HoistPlan
from instances.errors import InputError, quoted
from instances.hoist import HoistLine
from instances.values import Time, simplest, spell


@attrs.frozen(kw_only=True, repr=False)
class HoistEvaluation(Tabular):
    """How much delay a schedule absorbs.

    Attributes:
        objective: the cycle time.
        robustness: the least slack: any move may take this much longer, loaded and empty part together.
        total_slack: the sum of all slacks, loaded and empty, which is the paper's other measure.
        loaded_slacks: by move, how much longer it may take without a broken window or a late next move.
        empty_slacks: by move, how much longer the empty travel after it may take.
        soak_times: by tank, from tank 1.
        critical: what leaves no more than `robustness`: "move 2" if the next move would be late, "tank 3" if its
            minimum would be missed.
    """

    objective: Time
    robustness: Time
    total_slack: Time
    loaded_slacks: tuple[Time, ...]
    empty_slacks: tuple[Time, ...]
    soak_times: tuple[Time, ...]
    critical: tuple[str, ...]
    _line: HoistLine = attrs.field(eq=False)
    _plan: HoistPlan = attrs.field(eq=False)

    def _rows(self) -> list[dict[str, Any]]:
        line, starts = self._line, self._plan.starts
        return [
            {
                "move": move,
                "from": line.stations[move],
                "to": line.stations[move + 1],
                "start": starts[move],
                "end": simplest(starts[move] + line.moves[move]),
                "loaded_slack": self.loaded_slacks[move],
                "empty_slack": self.empty_slacks[move],
                "soak": self.soak_times[move] if move < len(line.tanks) else None,
            }
            for move in self._plan.order
        ]

    def _summary(self) -> Summary:
        facts = [
            ("Cycle time", number(self.objective)),
            ("Robustness", f"{number(self.robustness)}: every move may take this much longer"),
            ("Set by", ", ".join(self.critical)),
            ("Total slack", number(self.total_slack)),
        ]
        return Summary("The hoist's programme", facts, self._rows())

    def __repr__(self) -> str:
        return f"<HoistEvaluation objective={self.objective!r}, robustness={self.robustness!r}>"


def evaluate(line: HoistLine, plan: object) -> HoistEvaluation:
    if not isinstance(plan, HoistPlan):
        raise InputError(f"a hoist line needs a HoistPlan, not {quoted(plan)}")
    if len(plan.starts) != len(line.moves):
        raise InputError(f"the plan has {len(plan.starts)} moves, but the line has {len(line.moves)}")
    starts, order, faults = plan.starts, plan.order, []
    empty: list[Time] = [0] * len(starts)
    for move, following in zip(order, [*order[1:], 0]):
        due = starts[following] if following else plan.cycle_time
        arrival = starts[move] + line.moves[move] + line.travel[move + 1][following]
        empty[move] = simplest(due - arrival)  # the time to spare before the next move (3, 4)
        if arrival > due:
            faults.append(
                f"hoist conflict: after move {move} the hoist arrives at {spell(arrival)}, "
                f"but move {following} starts at {spell(due)}"
            )
    loaded, soaks = list(empty), []  # the last move has no window to keep (7)
    for i, tank in enumerate(line.tanks, 1):
        soaks.append(simplest((starts[i] - starts[i - 1]) % plan.cycle_time - line.moves[i - 1]))
        loaded[i - 1] = simplest(min(soaks[-1] - tank.min, empty[i - 1]))  # a delay also shortens the soak (5, 6)
        if soaks[-1] < tank.min or (tank.max is not None and soaks[-1] > tank.max):
            limit = (
                f"below its minimum {spell(tank.min)}"
                if soaks[-1] < tank.min
                else f"above its maximum {spell(tank.max or 0)}"
            )
            faults.append(f"broken window: tank {i} soaks for {spell(soaks[-1])}, {limit}")
    if faults:
        raise InputError(f"the schedule cannot run: {'; '.join(faults)}")
    robustness = min(loaded)  # the least slack (8)
    critical = [f"move {move}" for move, slack in enumerate(empty) if slack == robustness]
    critical += [f"tank {i}" for i, tank in enumerate(line.tanks, 1) if soaks[i - 1] - tank.min == robustness]
    return HoistEvaluation(
        objective=plan.cycle_time,
        robustness=robustness,
        total_slack=simplest(sum(loaded) + sum(empty)),
        loaded_slacks=tuple(loaded),
        empty_slacks=tuple(empty),
        soak_times=tuple(soaks),
        critical=tuple(critical),
        line=line,
        plan=plan,
    )
