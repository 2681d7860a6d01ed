"""The two kinds of resource that projects have, in the words of a model."""

from typing import TypeAlias

from instances import values
from instances.errors import place
from instances.models.builder import Builder
from instances.models.words import Task

Demands: TypeAlias = dict[Task, int]


def add_renewable(model: Builder, name: str, demands: Demands, capacity: int) -> None:
    """Add a resource that tasks give back when they end. One of length 0 runs at no time, and so takes nothing."""
    model.cumulative(name, {task: demand for task, demand in demands.items() if task.duration}, capacity=capacity)


def add_consumable(model: Builder, name: str, demands: Demands, capacity: int) -> None:
    """Add a resource that tasks use up. It goes to `model.cp`, unless there is enough for all of them."""
    with place(f"resource {name}"):
        values.whole(capacity, "the capacity", 0, 2**42)
        for task, demand in demands.items():
            values.whole(demand, f"the demand of {task.name}", 0, 2**42)
    if sum(demands.values()) <= capacity:
        return
    certain = sum(demand for task, demand in demands.items() if not task.optional)
    chosen = sum(demand * task.present for task, demand in demands.items() if task.optional and demand)
    model.cp.add(certain + chosen <= capacity).with_name(name)
