"""`Model`: a scheduling problem of one's own."""

from collections.abc import Callable, Iterable

from instances.errors import InputError, listed
from instances.hoist import HoistLine
from instances.models import document, of_line, of_shop
from instances.models.builder import Builder
from instances.models.second_stage import SecondStage
from instances.models.words import Alternative, Task
from instances.shop import CyclicShop, JobShop
from instances.values import Number


class Model(Builder):
    """A scheduling problem in tasks, sequences and capacities, written as if nothing were uncertain.

    `solve` then gives its robust versions. A plan fixes which tasks are present, every order, and your own variables.
    Start times follow each scenario, as early as they can. With `cyclic=True` the tasks repeat for ever, and the
    objective is the cycle time.

    >>> model = Model(name="bridge")
    >>> dig = model.task("dig", 3, deviation=2)
    >>> pour = model.task("pour", 4, deviation=1)
    >>> model.precede(dig, pour)
    >>> model
    <Model bridge: 2 tasks, 1 precedence>

    Attributes:
        name: for summaries and studies.
        cyclic: whether the tasks repeat. Such a model has no capacities, jobs, costs, releases, `same_order` or
            `before`.
        horizon: with `in_each_scenario`, the time by which all tasks have ended. The default is the latest release
            plus all late durations, lags and changeovers.
    """

    @classmethod
    def of(
        cls,
        shop: JobShop | CyclicShop | HoistLine | Iterable[HoistLine],
        *,
        robustness: Number | None = None,
        parts: int | None = None,
        zones: Iterable[Iterable[int]] | None = None,
        clearance: Number | None = None,
    ) -> "Model":
        """Return a `shop` or a hoist line as a model, to add to. It has the same optimum at each budget.

        An operation with one mode is a task of its name. One with a choice of machines or people is an alternative
        of its name, over tasks such as "J1.1 on M1" or "J1.1 on M1 with Ann". Each machine, person and tool is a
        sequence of its name, but for unlimited machines. A job's last wait ends in a task such as "J1.2 waited".

        What a model cannot say exactly is refused by name: calendars, lots in parts, ovens, work under way, people
        who are held for a changeover or for a part of an operation, and a changeover that is longer than the way
        round by a third operation.

        A cyclic shop and a line give a cyclic model. A line's tasks are such as "part 1 move 0", and its sequences
        such as "hoist 1". A list of lines stands for recipes on the same tanks, whose parts enter in that order.

        Args:
            robustness: lines: the delay that every move must absorb. The default is 0.
            parts: lines: how many parts of each recipe enter in a cycle. The default is 1.
            zones: lines: for each hoist, the numbers of its moves. Move k takes a part from station k to the next.
                The default is one hoist. Zones that would make hoists pass each other are refused.
            clearance: lines: the least time between two hoists at one tank. The default is 0.
        """
        options = {"robustness": robustness, "parts": parts, "zones": zones, "clearance": clearance}
        given = {name: value for name, value in options.items() if value is not None}
        model = cls()
        if isinstance(shop, JobShop | CyclicShop) and given:
            raise InputError(f"{listed(given)} applies to hoist lines, and this is a shop")
        if isinstance(shop, HoistLine | list | tuple):
            of_line.fill(model, shop, of_line.Options(**given))
        else:
            of_shop.fill(model, shop)
        return model

    def copy(self) -> "Model":
        """Return an equal model that can be changed by itself. Its `tasks` and its `cp` are its own."""
        return from_document(document.to_document(self), like=self)

    def __reduce__(self) -> tuple[Callable[[object], "Model"], tuple[object], object]:
        # The functions come last, since they may speak of this very model.
        functions = [SecondStage(name, function) for name, function, _ in self._second_stages]
        return from_document, (document.to_document(self),), {"_second_stages": functions}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and document.to_document(self) == document.to_document(other)

    def _counts(self) -> dict[str, int]:
        return {
            "task": sum(isinstance(task, Task) for task in self.tasks.values()),
            "alternative": sum(isinstance(task, Alternative) for task in self.tasks.values()),
            "precedence": len(self._precedences),
            "sequence": len(self.sequences),
            "cumulative": len(self._capacities),
            "job": len(self._jobs),
        }

    def __repr__(self) -> str:
        counts = [_counted(count, what) for what, count in self._counts().items() if count]
        if self.cyclic:
            counts.insert(0, "cyclic")
        return f"<{f'Model {self.name}'.strip()}: {', '.join(counts) or 'empty'}>"

    def __str__(self) -> str:
        facts = facts_of(self)
        width = max(len(label) for label, _ in facts)
        lines = [f"{label.ljust(width)}  {text}" for label, text in facts]
        return "\n".join([f"{self.name}: Model".removeprefix(": "), "", *lines])


def _counted(count: int, what: str) -> str:
    if count == 1:
        return f"1 {what}"
    return f"{count:,} {what}s"


def facts_of(model: Model) -> list[tuple[str, str]]:
    """Return a label and a line for each kind of word that the model uses."""
    tasks = [task for task in model.tasks.values() if isinstance(task, Task)]
    alternatives = [task.name for task in model.tasks.values() if isinstance(task, Alternative)]
    uncertain = sum(bool(task.deviation) for task in tasks)
    optional = sum(task.optional for task in tasks)
    negative = sum(arc.lag < 0 for arc in model._precedences)
    stage = model._stage
    facts = {
        "Cyclic": "the tasks repeat, and the objective is the cycle time" if model.cyclic else "",
        "Tasks": f"{len(tasks):,}, of which {uncertain:,} may be late and {optional:,} are optional",
        "Alternatives": listed(alternatives),
        "Precedences": f"{len(model._precedences):,}" if model._precedences else "",
        "Sequences": listed(f"{name} ({len(sequence.entries)})" for name, sequence in model.sequences.items()),
        "Same order": listed(f"{first.name} = {second.name}" for first, second in model._same_order),
        "Capacities": listed(f"{name} ({capacity})" for name, _, capacity in model._capacities.values()),
        "Jobs": listed(model._jobs),
        "In each scenario": listed(second.name for second in model._second_stages),
    }
    if negative:
        facts["Precedences"] += f", of which {negative:,} have a negative lag"
    if stage.is_used or stage.fixed_cost:
        own = [_counted(len(stage.own_names()), "variable"), _counted(len(stage.cp.proto.constraints), "constraint")]
        facts["Your own"] = ", ".join([*own, _counted(len(stage.costs) + bool(stage.fixed_cost), "cost")])
    return [(label, text) for label, text in facts.items() if text]


def from_document(given: object, like: Model | None = None) -> Model:
    """Return the model in a document. That has no code, which it takes from the model that it is `like`."""
    model = Model()
    document.fill(model, given)
    if like is not None:
        model._second_stages = list(like._second_stages)
    return model
