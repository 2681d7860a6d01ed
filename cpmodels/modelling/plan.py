"""A model's plan as users see it, and its check against the model."""

from collections.abc import Iterable, Mapping, Sequence

import attrs

from cpmodels.modelling import own_constraints
from cpmodels.modelling.arrangement import Arrangement, Pair, all_values
from cpmodels.modelling.scaled import ABSENT, PRESENT, ScaledModel, ScaledSequence
from instances import values
from instances.errors import InputError, listed, one_of, place, quoted
from instances.formats.json_text import FORMAT_4, HEAD, record
from instances.values import repeated

_MOST_VALUE = 2**62
_MOST_SHIFT = 2**31


def _by_name(given: object, what: str) -> dict[str, object]:
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be a dict by name, not {quoted(given)}")
    return {values.name(name, f"a name in {what}"): entry for name, entry in given.items()}


def _sequences(given: Mapping[str, Iterable[str]]) -> dict[str, tuple[str, ...]]:
    lists = _by_name(given, "sequences")
    return {name: values.names(values.items(tasks, name), f"sequence {name}") for name, tasks in lists.items()}


def _present(given: Iterable[str]) -> frozenset[str]:
    if isinstance(given, set | frozenset):
        given = list(given)
    return frozenset(values.names(given, "present"))


def _pair(given: object) -> tuple[str, str]:
    names = values.names(values.items(given, "an arc"), "an arc")
    if len(names) != 2:
        raise InputError(f"an arc is a pair of tasks, not {quoted(given)}")
    return names[0], names[1]


def _arcs(given: Mapping[str, Iterable[Iterable[str]]]) -> dict[str, tuple[tuple[str, str], ...]]:
    lists = _by_name(given, "arcs")
    return {name: tuple(map(_pair, values.items(arcs, f"the arcs of {name}"))) for name, arcs in lists.items()}


def _shifts(given: Mapping[str, Mapping[tuple[str, str], int]]) -> dict[str, dict[tuple[str, str], int]]:
    shifts = {}
    for name, by_pair in _by_name(given, "shifts").items():
        if not isinstance(by_pair, Mapping):
            raise InputError(f"the shifts of {name} must be a dict by pairs of tasks, not {quoted(by_pair)}")
        shifts[name] = {
            _pair(pair): values.whole(shift, "a shift", -_MOST_SHIFT, _MOST_SHIFT) for pair, shift in by_pair.items()
        }
    return shifts


def _values(given: Mapping[str, int]) -> dict[str, int]:
    numbers = {
        name: int(value) if isinstance(value, bool) else value for name, value in _by_name(given, "values").items()
    }
    return {name: values.whole(value, name, -_MOST_VALUE, _MOST_VALUE) for name, value in numbers.items()}


@attrs.frozen
class ModelPlan:
    """What a plan for a `Model` fixes for all scenarios, by name.

    Attributes:
        sequences: for each `no_overlap`, its present tasks in order.
        present: the tasks and the alternatives that are carried out. By hand, it is enough to name the optional tasks
            that stand in no sequence.
        arcs: for each `cumulative`, the pairs `(a, b)` in which b waits for a's end so that the capacity holds.
        values: those of your own variables in `model.cp`. One that has no name to itself is called "#" and its index.
            By hand, any that are left out take their cheapest values.
        shifts: in a cyclic model, for each sequence and by pair `(a, b)`, the K for which occurrence k + K of b is the
            next behind occurrence k of a. A pair that is left out has 0, in the order of `sequences`.
    """

    sequences: dict[str, tuple[str, ...]] = attrs.field(factory=dict, converter=_sequences, hash=False)
    present: frozenset[str] = attrs.field(default=frozenset(), converter=_present, kw_only=True)
    arcs: dict[str, tuple[tuple[str, str], ...]] = attrs.field(factory=dict, converter=_arcs, hash=False, kw_only=True)
    values: dict[str, int] = attrs.field(factory=dict, converter=_values, hash=False, kw_only=True)
    shifts: dict[str, dict[tuple[str, str], int]] = attrs.field(
        factory=dict, converter=_shifts, hash=False, kw_only=True
    )


def to_plan(shop: ScaledModel, plan: Arrangement) -> ModelPlan:
    """Return the plan with names in place of numbers."""
    sequences = {
        sequence.name: [sequence.entries[entry].name for entry in order]
        for sequence, order in zip(shop.sequences, plan.sequences)
    }
    return ModelPlan(
        sequences,
        present=[name for name, tasks in shop.named_tasks.items() if plan.chosen(tasks) is not None],
        arcs={capacity.name: list(map(shop.named, arcs)) for capacity, arcs in zip(shop.capacities, plan.arcs)},
        values={name: plan.values[index] for index, name in shop.stage.own_names().items()},
    )


def _modes(shop: ScaledModel, plan: ModelPlan) -> tuple[int, ...]:
    """Return who is present: what the plan names anywhere, and what cannot be absent."""
    named = [*sorted(plan.present), *(name for names in plan.sequences.values() for name in names)]
    groups = {shop.numbers_of(name) for name in named}
    groups.update(tasks for tasks, is_optional in zip(shop.activities, shop.optional) if not is_optional)
    present = {tasks[0] for tasks in groups if len(tasks) == 1}
    for name, tasks in zip(shop.activity_names, shop.activities):
        chosen = sorted(present.intersection(tasks))
        if len(chosen) > 1:
            raise InputError(f"the plan has {listed(shop.named(chosen))}, but {name} is only one of them")
        if tasks in groups and not chosen:
            raise InputError(f"the plan's present must name the one of {listed(shop.named(tasks))} that is {name}")
    return tuple(PRESENT if task in present else ABSENT for task in range(shop.size))


def _order(shop: ScaledModel, sequence: ScaledSequence, names: Sequence[str], modes: Sequence[int]) -> tuple[int, ...]:
    """Return the sequence's entries in the order of the names. An entry may be named by any of its tasks."""
    entry_of = {task: number for number, entry in enumerate(sequence.entries) for task in entry.tasks}
    order = []
    for name in names:
        task = next(task for task in shop.numbers_of(name) if modes[task] == PRESENT)
        if task not in entry_of:
            raise InputError(f"{name} is no entry of it")
        order.append(entry_of[task])
    twice = repeated(order)
    if twice:
        raise InputError(f"{sequence.entries[twice[0]].name} is in it twice")
    omitted = sorted({entry for task, entry in entry_of.items() if modes[task] == PRESENT}.difference(order))
    if omitted:
        raise InputError(f"it omits {listed(sequence.entries[entry].name for entry in omitted)}")
    return tuple(order)


def _numbered_arcs(shop: ScaledModel, arcs: Iterable[tuple[str, str]], modes: Sequence[int]) -> tuple[Pair, ...]:
    def number(name: str) -> int:
        for task in shop.numbers_of(name):
            if modes[task] == PRESENT:
                return task
        raise InputError(f"{name} is not present")

    return tuple((number(earlier), number(later)) for earlier, later in arcs)


def check_known(given: Iterable[str], known: Sequence[str], what: str) -> None:
    """Refuse a name in the plan that the model lacks."""
    for name in given:
        if not known:
            raise InputError(f"the plan has the {what} {name!r}, and the model has none")
        one_of(name, known, what)


def as_plan(given: object) -> ModelPlan:
    """Return the user's plan, which may be given as its sequences alone."""
    plan = ModelPlan(given) if isinstance(given, Mapping) else given
    if type(plan).__name__ == "HoistPlan":
        raise InputError("this plan is for a plain line, and not for its model, as with several parts or hoists")
    if not isinstance(plan, ModelPlan):
        raise InputError(f"a model needs a ModelPlan, not {quoted(plan)}")
    return plan


def from_plan(shop: ScaledModel, given: object) -> Arrangement:
    """Return a user's plan in numbers, with all its values. Whether it can run is for the judge to say."""
    plan = as_plan(given)
    if plan.shifts:
        raise InputError("the plan has shifts, but the model is not cyclic")
    variables = {name: index for index, name in shop.stage.own_names().items()}
    check_known(plan.sequences, [sequence.name for sequence in shop.sequences], "sequence")
    check_known(plan.arcs, [capacity.name for capacity in shop.capacities], "capacity")
    check_known(plan.values, list(variables), "variable")
    modes = _modes(shop, plan)
    sequences = []
    for sequence in shop.sequences:
        with place(f"the plan's sequence {sequence.name}"):
            sequences.append(_order(shop, sequence, plan.sequences.get(sequence.name, ()), modes))
    arcs = []
    for capacity in shop.capacities:
        with place(f"the plan's arcs for {capacity.name}"):
            arcs.append(_numbered_arcs(shop, plan.arcs.get(capacity.name, ()), modes))
    stated = {variables[name]: value for name, value in plan.values.items()}
    numbered = Arrangement(modes, tuple(sequences), tuple(arcs), stated)
    return attrs.evolve(numbered, values=own_constraints.cheapest_values(shop, all_values(shop, numbered)))


def to_fields(plan: ModelPlan) -> dict[str, object]:
    """Return the fields of the plan's JSON document."""
    present = sorted(plan.present, key=values.natural_order)
    fields = {"format": FORMAT_4, "present": present, "sequences": plan.sequences, "arcs": plan.arcs}
    if plan.shifts:
        fields["shifts"] = {name: [[*pair, shift] for pair, shift in own.items()] for name, own in plan.shifts.items()}
    return fields | {"values": plan.values}


def _shifts_from_rows(given: object) -> dict[str, dict[tuple[str, str], object]]:
    shifts: dict[str, dict[tuple[str, str], object]] = {}
    for name, rows in _by_name(given, "shifts").items():
        shifts[name] = {}
        for row in values.items(rows, f"the shifts of {name}"):
            cells = values.items(row, "a shift")
            if len(cells) != 3 or _pair(cells[:2]) in shifts[name]:
                raise InputError(f"a shift is [from, to, shift], once for each pair, not {quoted(row)}")
            shifts[name][_pair(cells[:2])] = cells[2]
    return shifts


def from_document(document: object) -> ModelPlan:
    """Return the plan in a JSON document."""
    fields = record(document, HEAD, ["present", "sequences", "arcs", "values", "shifts"])
    if fields["format"] < FORMAT_4:
        raise InputError(f'format {fields["format"]} has no models; a model\'s plan needs "format": 4')
    fields["shifts"] = _shifts_from_rows(fields.get("shifts", {}))
    return ModelPlan(**{key: value for key, value in fields.items() if key not in HEAD})
