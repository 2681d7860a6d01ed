"""Whether a PyJobShop problem becomes a job shop or a model, and what the user is told."""

import json
from collections.abc import Mapping
from typing import Protocol, TypeAlias, TypeGuard, runtime_checkable

from instances.errors import InputError
from instances.formats.pyjobshop import as_model, as_shop
from instances.formats.pyjobshop.data import Data
from instances.formats.reading import CHANGES_THE_ANSWER, Notes
from instances.models.model import Model
from instances.shop import JobShop
from instances.values import spell

_OBJECTIVES = {
    "weight_makespan": "makespan",
    "weight_tardy_jobs": "late_jobs",
    "weight_total_tardiness": "tardiness",
    "weight_total_flow_time": "flow_time",
}
_TRY_A_MODEL = "model=True (--model) reads it as a model"


class _ProblemData(Protocol):
    def to_json(self, indent: int | None, *, default: type[int]) -> str: ...


@runtime_checkable
class _TheirModel(Protocol):
    def data(self) -> _ProblemData: ...


PyJobShop: TypeAlias = _TheirModel | _ProblemData


def is_object(source: object) -> TypeGuard[PyJobShop]:
    """Return whether this is a `Model` or a `ProblemData` of PyJobShop, which need not be installed."""
    classes = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(source).__mro__}
    return not classes.isdisjoint([("pyjobshop", "Model"), ("pyjobshop", "ProblemData")])


def _warn_of_objective(data: Data, notes: Notes) -> None:
    """A problem has no objective here, so any but the default must be told."""
    if not data.objective or data.objective == {"weight_makespan": 1}:
        return
    stated = ", ".join(f"{name}={spell(weight)}" for name, weight in data.objective.items())
    (name, weight), *others = data.objective.items()
    if others or name not in _OBJECTIVES:
        advice = "it is not modelled, so solve minimises the makespan unless you give objective="
    else:
        advice = f'solve with objective="{_OBJECTIVES[name]}"'
        if weight != 1:
            advice += f", and multiply its value by {spell(weight)}"
    notes.doubt("objective", f"the objective ({stated}) is not kept; {advice}")


def _model_would_do(data: Data) -> bool:
    try:
        as_model.translated(data, Notes())
    except InputError:
        return False
    return True


def _nearest_shop(data: Data, notes: Notes) -> JobShop:
    try:
        shop, lost = as_shop.translated(data)
    except InputError as error:
        if _model_would_do(data):
            raise InputError(f"{error}; {_TRY_A_MODEL}") from None
        raise
    remark = CHANGES_THE_ANSWER
    if lost and _model_would_do(data):
        remark = f"not in a job shop, and would change the answer; {_TRY_A_MODEL}"
    if lost:
        notes.ignore("; ".join(lost), remark)
    return shop


def _exact_shop_or_model(data: Data, notes: Notes) -> JobShop | Model:
    try:
        shop, lost = as_shop.translated(data)
        if not lost:
            return shop
        obstacle = f"a job shop would lose: {'; '.join(lost)}"
    except InputError as error:
        obstacle = f"it is no job shop: {error}"
    try:
        return as_model.translated(data, notes)
    except InputError as error:
        raise InputError(f"{error}. And {obstacle}") from None


def read_document(document: Mapping[str, object], notes: Notes, *, model: bool) -> JobShop | Model:
    """Return the problem in PyJobShop's JSON: as a `model`, or else as the nearest job shop."""
    data = Data(document)
    _warn_of_objective(data, notes)
    return as_model.translated(data, notes) if model else _nearest_shop(data, notes)


def read_object(source: PyJobShop, notes: Notes, *, model: bool) -> JobShop | Model:
    """Return a job shop if that is exact and no `model` is asked for, and otherwise a model."""
    try:
        problem = source.data() if isinstance(source, _TheirModel) else source
    except ValueError as error:
        raise InputError(f"PyJobShop refuses this model: {error}") from None
    if not hasattr(problem, "to_json"):
        raise InputError("this PyJobShop is too old to be read; install 0.0.9 or later")
    data = Data(json.loads(problem.to_json(None, default=int)))  # The default is for NumPy's integers.
    _warn_of_objective(data, notes)
    return as_model.translated(data, notes) if model else _exact_shop_or_model(data, notes)
