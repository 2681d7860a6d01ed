"""The kinds of problem."""

from typing import TypeAlias

from instances.dates import Clock
from instances.errors import InputError, quoted
from instances.hoist import HoistLine
from instances.models.model import Model
from instances.shop import CyclicShop, JobShop

Problem: TypeAlias = JobShop | CyclicShop | HoistLine | Model

KINDS: dict[type, str] = {JobShop: "jobshop", CyclicShop: "cyclic", HoistLine: "hoist", Model: "model"}


def kind_of(problem: object) -> str:
    """The problem's kind, as files name it."""
    if type(problem) not in KINDS:
        raise InputError(
            f"expected a JobShop, CyclicShop, HoistLine or Model, not {quoted(problem)}; read() opens a file"
        )
    return KINDS[type(problem)]


def clock_of(problem: object) -> Clock:
    """What its times mean. Only a job shop can have dates and a unit."""
    return Clock(problem.start, problem.unit) if isinstance(problem, JobShop) else Clock()
