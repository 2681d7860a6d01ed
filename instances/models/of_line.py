"""Hoist lines in the words of a cyclic model, with several parts a cycle, several recipes and several hoists.

Each move of each part is a task. The parts enter in turn and none overtakes another, so a tank needs no decision: a
part may enter once the one that it replaces has been lifted.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import permutations
from typing import TYPE_CHECKING, NamedTuple

from instances import limits, values
from instances.errors import InputError, place, quoted
from instances.hoist import HoistLine, Tank, step_name, steps_by_tank, tank_name
from instances.models.builder import Builder, LineLayout, Pair
from instances.models.changeovers import Use, direct_changeovers
from instances.models.words import Task
from instances.models.zones import Zone, checked_zones, handovers
from instances.values import Time

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import IntVar

_MOST_MOVES = 400  # in one cycle


class Options(NamedTuple):
    """The arguments of `Model.of` for lines, as the user gave them."""

    robustness: object = 0
    parts: object = 1
    zones: object = None
    clearance: object = 0


class _Part(NamedTuple):
    """One part of a cycle, with its `recipe` and the task of each of its `moves`."""

    recipe: HoistLine
    moves: list[Task]


def _recipes(given: object) -> list[HoistLine]:
    """Return the lines, which may differ only in their windows and in the times of their moves."""
    lines = [given] if isinstance(given, HoistLine) else values.items(given, "the lines")
    if not lines:
        raise InputError("the list of lines is empty")
    for line in lines:
        if not isinstance(line, HoistLine):
            raise InputError(f"a list for Model.of holds hoist lines, not {quoted(line)}")
    first = lines[0]
    for number, line in enumerate(lines, 1):
        differences = {
            "stations": line.stations != first.stations,
            "travel": line.travel != first.travel,
            "shared tanks": steps_by_tank(line) != steps_by_tank(first),
            "loading window": line.load != first.load,
        }
        for what, differs in differences.items():
            if differs:
                raise InputError(f"recipes need the same tanks, but lines 1 and {number} differ in their {what}")
        if line != first and any(tank.capacity > 1 for tank in (*line.tanks, *first.tanks)):
            raise InputError("a model cannot say parallel tanks for several recipes, whose parts could overtake there")
    return lines


class _Writer:
    """Writes the parts of one cycle into an empty model."""

    def __init__(self, model: Builder, recipes: Sequence[HoistLine], robustness: Time) -> None:
        self._model = model
        self._line = recipes[0]
        self._robustness = robustness
        self.parts = []
        for number, recipe in enumerate(recipes, 1):
            moves = [model.task(f"part {number} move {move}", time) for move, time in enumerate(recipe.moves)]
            self.parts.append(_Part(recipe, moves))

    def _later(self, part: int, ahead: int, move: int) -> tuple[Task, int]:
        """Return a move of the part that enters so many parts after this one, and how many cycles later that is."""
        cycles, number = divmod(part + ahead, len(self.parts))
        return self.parts[number].moves[move], cycles

    def _keep_window(
        self, filler: Task, emptier: Task, window: Tank, cycles: int = 0, when: "IntVar | None" = None
    ) -> None:
        """Let a part stay within the window, even if the move that brings it is late by the robustness."""
        self._model.precede(filler, emptier, lag=window.min + self._robustness, height=cycles, when=when)
        if window.max is not None:
            longest = filler.duration + window.max
            self._model.precede(emptier.start, filler, lag=-longest, height=-cycles, when=when)

    def add_tanks(self) -> None:
        """Keep the windows. A hoist sets off with a part only once the tank has room for it."""
        for number, part in enumerate(self.parts):
            for step, tank in enumerate(part.recipe.tanks, 1):
                self._keep_window(part.moves[step - 1], part.moves[step], tank)
                next_filler, cycles = self._later(number, tank.capacity, step - 1)
                self._model.precede(part.moves[step].start, next_filler, height=cycles)
            if len(self.parts) > 1:
                next_entry, cycles = self._later(number, 1, 0)
                self._model.precede(part.moves[0], next_entry, height=cycles)

    def add_shared_tanks(self) -> None:
        for steps in steps_by_tank(self._line):
            if len(steps) == 1:
                continue
            name = tank_name(self._line, steps[0])
            if self._line.tanks[steps[0] - 1].capacity > 1:
                raise InputError(f"a model cannot say the tank {name!r}, which is shared and has parallel baths")
            visits = [part.moves[step - 1].until(part.moves[step]) for part in self.parts for step in steps]
            self._model.no_overlap(f"tank {name}", visits)

    def add_loading(self) -> None:
        """Let each finished part make room for a new one within the window. The plan picks how many are under way."""
        window = self._line.load
        if window is None:
            return
        places = 1 + sum(tank.capacity for tank in self._line.tanks)
        counts = {count: self._model.cp.new_bool_var(f"{count} under way") for count in range(1, places + 1)}
        self._model.cp.add_exactly_one(counts.values())
        for count, is_so_many in counts.items():
            for number, part in enumerate(self.parts):
                entry, cycles = self._later(number, count, 0)
                self._keep_window(part.moves[-1], entry, window, cycles, is_so_many)
                next_exit, cycles_to_exit = self._later(number, 1, -1)
                self._model.precede(entry.start, next_exit, height=cycles_to_exit - cycles, when=is_so_many)

    def add_hoist(self, name: str, zone: Zone) -> None:
        def way(earlier: str | None, later: str) -> Time:
            if earlier is None:
                return 0
            return self._line.travel[int(earlier) + 1][int(later)] + self._robustness

        moves = [(part.moves[move], str(move)) for part in self.parts for move in zone]
        uses = [Use(task, task.name, move, task.duration) for task, move in moves]
        alike = defaultdict[tuple[str, Time], list[Use]](list)
        for use in uses:
            alike[use.family, use.duration].append(use)
        with place(name):  # three of each kind of move show any detour that is quicker than the direct way
            direct_changeovers([use for own in alike.values() for use in own[:3]], way)
        pairs = permutations(uses, 2) if len(uses) > 1 else [(uses[0], uses[0])]  # a lone move follows itself
        changeovers: dict[Pair, Time] = {
            (one.entry, other.entry): way(one.family, other.family) for one, other in pairs
        }
        self._model.no_overlap(name, [use.entry for use in uses], changeovers=changeovers)

    def keep_clear(self, step: int, clearance: Time) -> None:
        """Keep apart the hoist that lowers a part into this tank, at a move's end, and the one that lifts it out."""
        if self._line.tanks[step - 1].capacity > 1:
            raise InputError(
                f"a model cannot say a clearance at {step_name(self._line, step)}, which has parallel baths"
            )
        for number, part in enumerate(self.parts):
            self._model.precede(part.moves[step - 1], part.moves[step], lag=clearance + self._robustness)
            next_filler, cycles = self._later(number, 1, step - 1)
            if clearance > next_filler.duration:
                lead = clearance - next_filler.duration
                self._model.precede(part.moves[step].start, next_filler, lag=lead, height=cycles)


def _with_one_part_and_hoist(model: Builder, line: HoistLine, robustness: object) -> Builder | None:
    try:
        fill(model, line, Options(robustness))
    except InputError:  # one hoist for all moves may have a detour that is quicker than the direct way
        return None
    return model


def fill(model: Builder, given: object, options: Options) -> None:
    """Write one line, or several recipes, into an empty model; or refuse by name what it cannot say exactly."""
    recipes = _recipes(given)
    line = recipes[0]
    repeats = values.whole(options.parts, "parts", 1, _MOST_MOVES)
    limits.at_most(repeats * len(recipes) * len(line.moves), _MOST_MOVES, "moves in a cycle")
    all_moves = [range(len(line.moves))]
    zones = checked_zones(all_moves if options.zones is None else options.zones, len(line.moves))
    meetings = handovers(line, zones)
    clearance = values.length(options.clearance, "the clearance")
    if clearance and len(zones) == 1:
        raise InputError("a clearance needs two hoists; give their zones")

    robustness = values.length(options.robustness, "the robustness")
    if line.load and len(zones) > 1 and not any({0, len(line.tanks)} <= set(zone) for zone in zones):
        raise InputError("with these zones two hoists would meet at the loading place, and could pass each other there")

    model.name = " and ".join(dict.fromkeys(recipe.name for recipe in recipes if recipe.name))
    model._cyclic = True
    writer = _Writer(model, recipes * repeats, robustness)
    writer.add_tanks()
    writer.add_shared_tanks()
    writer.add_loading()
    for number, zone in enumerate(zones, 1):
        writer.add_hoist(f"hoist {number}", zone)
    if clearance:
        for step in meetings:
            writer.keep_clear(step, clearance)
    parts = tuple(tuple(task.name for task in part.moves) for part in writer.parts)
    simplest = None
    if len(set(recipes)) == 1 and (len(parts) > 1 or len(zones) > 1):
        simplest = _with_one_part_and_hoist(type(model)(), line, options.robustness)
    model._line = LineLayout(line.stations, parts, zones, robustness, clearance, simplest)
