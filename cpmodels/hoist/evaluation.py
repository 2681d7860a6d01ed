"""The exact evaluation of a hoist's schedule: its soaks and its slacks. Numbers are those of Che's equations."""

from collections.abc import Iterator
from typing import Any

import attrs

from cpmodels.display import Summary, Tabular, number
from cpmodels.hoist.plan import HoistPlan
from instances.errors import InputError, quoted
from instances.hoist import HoistLine, Tank, step_name, steps_by_tank, tank_name, windows_of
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
        load_time: the time at the loading station, if the line has a window for it.
        critical: what leaves no more than `robustness`: "move 2" if the next move would be late, "tank 3" or "load"
            if its minimum would be missed.
    """

    objective: Time
    robustness: Time
    total_slack: Time
    loaded_slacks: tuple[Time, ...]
    empty_slacks: tuple[Time, ...]
    soak_times: tuple[Time, ...]
    load_time: Time | None
    critical: tuple[str, ...]
    _line: HoistLine = attrs.field(eq=False)
    _plan: HoistPlan = attrs.field(eq=False)

    def _rows(self) -> list[dict[str, Any]]:
        """By move, with the soak that it begins."""
        line, plan = self._line, self._plan
        soaks, windows, laps = (*self.soak_times, self.load_time), (*line.tanks, line.load), (*plan.laps, 0)
        return [
            {
                "move": move,
                "from": line.stations[move],
                "to": line.stations[move + 1],
                "start": plan.starts[move],
                "end": simplest(plan.starts[move] + line.moves[move]),
                "loaded_slack": self.loaded_slacks[move],
                "empty_slack": self.empty_slacks[move],
                "soak": soaks[move],
                "min": (window := windows[move]) and window.min,
                "max": window and window.max,
            }
            | ({"laps": laps[move]} if any(laps) else {})
            for move in plan.order
        ]

    def _limits_in_words(self) -> str:
        stations = self._line.stations
        soaks = [stations[step] for step in windows_of(self._line) if _key_of(step) in self.critical]
        ways = [stations[move + 1] for move in self._plan.order if f"move {move}" in self.critical]
        causes = {"the least time in": soaks, "the hoist's way on from": ways}
        return "; ".join(f"{cause} {', '.join(names)}" for cause, names in causes.items() if names)

    def _summary(self) -> Summary:
        facts = [
            ("Cycle time", number(self.objective)),
            ("Robustness", f"{number(self.robustness)}: every move may take this much longer"),
            ("Set by", self._limits_in_words()),
            ("Total slack", number(self.total_slack)),
        ]
        return Summary("The hoist's program", facts, list(map(_row_in_words, self._rows())))

    def __repr__(self) -> str:
        return f"<HoistEvaluation objective={self.objective!r}, robustness={self.robustness!r}>"


def _key_of(step: int) -> str:
    return f"tank {step}" if step else "load"


def _row_in_words(row: dict[str, Any]) -> dict[str, Any]:
    window = None
    if row["soak"] is not None:
        window = (
            f"at least {spell(row['min'])}" if row["max"] is None else f"{spell(row['min'])} to {spell(row['max'])}"
        )
    return {
        "start": number(row["start"]),
        "move": row["move"],
        "slack": number(row["loaded_slack"]),
        "from": row["from"],
        "to": row["to"],
        "soak there": window and number(row["soak"]),
        "window": window,
    } | ({"parts there": row["laps"] + 1} if "laps" in row else {})


def _empty_slacks(line: HoistLine, plan: HoistPlan, faults: list[str]) -> list[Time]:
    """By move, the time to spare before the next (3, 4)."""
    starts, order = plan.starts, plan.order
    slacks: list[Time] = [0] * len(starts)
    for move, following in zip(order, [*order[1:], 0]):
        due = starts[following] if following else plan.cycle_time
        arrival = starts[move] + line.moves[move] + line.travel[move + 1][following]
        slacks[move] = simplest(due - arrival)
        if arrival > due:
            faults.append(
                f"hoist conflict: after move {move} the hoist arrives at {spell(arrival)}, "
                f"but move {following} starts at {spell(due)}"
            )
    return slacks


def _soak(line: HoistLine, plan: HoistPlan, step: int) -> Time:
    apart = (plan.starts[step] - plan.starts[step - 1]) % plan.cycle_time
    return simplest(apart - line.moves[step - 1] + (plan.laps[step - 1] * plan.cycle_time if step else 0))


def _broken_limit(window: Tank, soak: Time) -> str | None:
    if soak < window.min:
        return f"below its minimum {spell(window.min)}"
    return f"above its maximum {spell(window.max)}" if window.max is not None and soak > window.max else None


def _overfull_tanks(line: HoistLine, plan: HoistPlan) -> Iterator[str]:
    starts = plan.starts
    for steps in steps_by_tank(line):
        capacity = line.tanks[steps[0] - 1].capacity
        held = sum(plan.laps[step - 1] + (starts[step] < starts[step - 1]) for step in steps)  # as the cycle begins
        changes = {step - 1: 1 for step in steps} | dict.fromkeys(steps, -1)
        for move in sorted(changes, key=starts.__getitem__):
            held += changes[move]
            if changes[move] > 0 and held > capacity:
                name = f"tank {tank_name(line, move + 1)!r}" if len(steps) > 1 else step_name(line, move + 1)
                yield (
                    f"overfull tank: {name} holds {held} parts at {spell(starts[move] + line.moves[move])}, "
                    f"after move {move}, but has room for {capacity}"
                )
                break


def evaluate(line: HoistLine, plan: object) -> HoistEvaluation:
    if not isinstance(plan, HoistPlan):
        raise InputError(f"a hoist line needs a HoistPlan, not {quoted(plan)}")
    if len(plan.starts) != len(line.moves):
        raise InputError(f"the plan has {len(plan.starts)} moves, but the line has {len(line.moves)}")
    faults: list[str] = []
    empty, windows = _empty_slacks(line, plan, faults), windows_of(line)
    loaded, soaks = list(empty), {step: _soak(line, plan, step) for step in windows}
    for step, window in windows.items():
        loaded[step - 1] = simplest(min(soaks[step] - window.min, empty[step - 1]))  # a delay shortens the soak (5, 6)
        if limit := _broken_limit(window, soaks[step]):
            verb = "soaks" if step else "holds a part"
            faults.append(f"broken window: {step_name(line, step)} {verb} for {spell(soaks[step])}, {limit}")
    faults += _overfull_tanks(line, plan)
    if faults:
        raise InputError(f"the schedule cannot run: {'; '.join(faults)}")
    robustness = min(loaded)  # the least slack (8)
    critical = [f"move {move}" for move, slack in enumerate(empty) if slack == robustness]
    critical += [_key_of(step) for step, window in windows.items() if soaks[step] - window.min == robustness]
    return HoistEvaluation(
        objective=plan.cycle_time,
        robustness=robustness,
        total_slack=simplest(sum(loaded) + sum(empty)),
        loaded_slacks=tuple(loaded),
        empty_slacks=tuple(empty),
        soak_times=tuple(soaks[step] for step in range(1, len(line.moves))),
        load_time=soaks.get(0),
        critical=tuple(critical),
        line=line,
        plan=plan,
    )


def without_idle_laps(line: HoistLine, plan: HoistPlan) -> HoistPlan:
    """The same schedule with the same slacks, in which no part stays a cycle longer than it must."""
    check = evaluate(line, plan)
    steps = zip(line.tanks, plan.laps, check.soak_times, check.loaded_slacks)
    laps = [max(0, laps - (soak - tank.min - slack) // plan.cycle_time) for tank, laps, soak, slack in steps]
    return attrs.evolve(plan, laps=laps)


def line_of(evaluation: HoistEvaluation) -> HoistLine:
    """Return the line that a plan was evaluated for."""
    return evaluation._line
