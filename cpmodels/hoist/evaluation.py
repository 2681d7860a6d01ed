"""The exact evaluation of a hoist's schedule: its soaks and its slacks. Numbers are those of Che's equations."""

from collections.abc import Iterator
from itertools import pairwise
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

    def _row(self, move: int) -> dict[str, Any]:
        """Return a move with the soak that it begins."""
        line = self._line
        plan = self._plan
        if move < len(line.tanks):
            window: Tank | None = line.tanks[move]
            soak: Time | None = self.soak_times[move]
            laps = plan.laps[move]
        else:  # the last move fills the loading station
            window = line.load
            soak = self.load_time
            laps = 0
        row = {
            "move": move,
            "from": line.stations[move],
            "to": line.stations[move + 1],
            "start": plan.starts[move],
            "end": simplest(plan.starts[move] + line.moves[move]),
            "loaded_slack": self.loaded_slacks[move],
            "empty_slack": self.empty_slacks[move],
            "soak": soak,
            "min": window.min if window else None,
            "max": window.max if window else None,
        }
        if any(plan.laps):
            row["laps"] = laps
        return row

    def _rows(self) -> list[dict[str, Any]]:
        return [self._row(move) for move in self._plan.order]

    def _limits_in_words(self) -> str:
        stations = self._line.stations
        soaks = [stations[step] for step in windows_of(self._line) if _step_label(step) in self.critical]
        ways = [stations[move + 1] for move in self._plan.order if _move_label(move) in self.critical]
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


def _step_label(step: int) -> str:
    """Return what `critical` calls a step."""
    return f"tank {step}" if step else "load"


def _move_label(move: int) -> str:
    return f"move {move}"


def _window_in_words(least: Time, most: Time | None) -> str:
    if most is None:
        return f"at least {spell(least)}"
    return f"{spell(least)} to {spell(most)}"


def _row_in_words(row: dict[str, Any]) -> dict[str, Any]:
    has_window = row["soak"] is not None
    words = {
        "start": number(row["start"]),
        "move": row["move"],
        "slack": number(row["loaded_slack"]),
        "from": row["from"],
        "to": row["to"],
        "soak there": number(row["soak"]) if has_window else None,
        "window": _window_in_words(row["min"], row["max"]) if has_window else None,
    }
    if "laps" in row:
        words["parts there"] = row["laps"] + 1
    return words


def _empty_slacks(line: HoistLine, plan: HoistPlan, faults: list[str]) -> list[Time]:
    """Return by move the time to spare before the next (3, 4). Where there is too little, add to the `faults`."""
    slacks: list[Time] = [0] * len(plan.starts)
    for move, following in pairwise([*plan.order, 0]):
        due = plan.cycle_time if following == 0 else plan.starts[following]
        arrival = plan.starts[move] + line.moves[move] + line.travel[move + 1][following]
        slacks[move] = simplest(due - arrival)
        if arrival > due:
            faults.append(
                f"hoist conflict: after move {move} the hoist arrives at {spell(arrival)}, "
                f"but move {following} starts at {spell(due)}"
            )
    return slacks


def _soak(line: HoistLine, plan: HoistPlan, step: int) -> Time:
    """Return how long a part stays at the step. For step 0, the index -1 is the last move, which fills it."""
    apart = (plan.starts[step] - plan.starts[step - 1]) % plan.cycle_time
    laps = 0 if step == 0 else plan.laps[step - 1]
    return simplest(apart + laps * plan.cycle_time - line.moves[step - 1])


def _broken_windows(line: HoistLine, soaks: dict[int, Time]) -> Iterator[str]:
    for step, window in windows_of(line).items():
        soak = soaks[step]
        if soak < window.min:
            limit = f"below its minimum {spell(window.min)}"
        elif window.max is not None and soak > window.max:
            limit = f"above its maximum {spell(window.max)}"
        else:
            continue
        verb = "holds a part" if step == 0 else "soaks"
        yield f"broken window: {step_name(line, step)} {verb} for {spell(soak)}, {limit}"


def _held_as_cycle_begins(plan: HoistPlan, step: int) -> int:
    laps = plan.laps[step - 1]
    is_emptied_first = plan.starts[step] < plan.starts[step - 1]
    return laps + 1 if is_emptied_first else laps


def _overfull_tanks(line: HoistLine, plan: HoistPlan) -> Iterator[str]:
    """Yield for each tank the first move after which it holds too many parts, in words."""
    for steps in steps_by_tank(line):
        capacity = line.tanks[steps[0] - 1].capacity
        held = sum(_held_as_cycle_begins(plan, step) for step in steps)
        fillers = [step - 1 for step in steps]
        for move in sorted([*fillers, *steps], key=plan.starts.__getitem__):
            if move in steps:
                held -= 1
                continue
            held += 1
            if held > capacity:
                name = f"tank {tank_name(line, move + 1)!r}" if len(steps) > 1 else step_name(line, move + 1)
                yield (
                    f"overfull tank: {name} holds {held} parts at {spell(plan.starts[move] + line.moves[move])}, "
                    f"after move {move}, but has room for {capacity}"
                )
                break


def evaluate(line: HoistLine, plan: object) -> HoistEvaluation:
    """Return the schedule's soaks and slacks, or refuse it with all the reasons why it cannot run."""
    if not isinstance(plan, HoistPlan):
        raise InputError(f"a hoist line needs a HoistPlan, not {quoted(plan)}")
    if len(plan.starts) != len(line.moves):
        raise InputError(f"the plan has {len(plan.starts)} moves, but the line has {len(line.moves)}")
    faults: list[str] = []
    empty = _empty_slacks(line, plan, faults)
    windows = windows_of(line)
    soaks = {step: _soak(line, plan, step) for step in windows}
    faults += _broken_windows(line, soaks)
    faults += _overfull_tanks(line, plan)
    if faults:
        raise InputError(f"the schedule cannot run: {'; '.join(faults)}")

    above_minimum = {step: soaks[step] - window.min for step, window in windows.items()}
    loaded = list(empty)
    for step, spare in above_minimum.items():  # a delay shortens the soak that the move begins (5, 6)
        loaded[step - 1] = simplest(min(spare, empty[step - 1]))
    robustness = min(loaded)  # the least slack (8)
    critical = [_move_label(move) for move, slack in enumerate(empty) if slack == robustness]
    critical += [_step_label(step) for step, spare in above_minimum.items() if spare == robustness]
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
    """Return the same schedule with the same slacks, in which no part stays a cycle longer than it must."""
    evaluation = evaluate(line, plan)
    laps = []
    for index, tank in enumerate(line.tanks):
        spare = evaluation.soak_times[index] - tank.min - evaluation.loaded_slacks[index]
        idle_laps = spare // plan.cycle_time
        laps.append(max(0, plan.laps[index] - idle_laps))
    return attrs.evolve(plan, laps=laps)


def line_of(evaluation: HoistEvaluation) -> HoistLine:
    """Return the line that a plan was evaluated for."""
    return evaluation._line
