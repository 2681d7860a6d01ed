"""What is asked of a problem."""

from collections.abc import Mapping

import attrs

from instances.errors import InputError
from instances.values import Time

MAKESPAN = "makespan"


@attrs.frozen
class Goal:
    """A budget or scenarios for a shop, and a job shop's objective; or a hoist line's robustness or cycle time."""

    budget: int | None = None
    scenarios: tuple[tuple[str, ...], ...] | None = None
    robustness: Time | None = None
    cycle_time: Time | None = None
    measure: str | None = None
    objective_name: str | None = None

    @property
    def unusual_objective(self) -> str | None:
        """The objective, unless it is the makespan. Files and digests leave that one out, as format 1 does."""
        return None if self.objective_name == MAKESPAN else self.objective_name


def check_arguments(given: Mapping[str, object], what: str, either: str, other: str, *optional: str) -> None:
    """Refuse the arguments that `what` does not take, and `either` beside `other`."""
    for name in given:
        if name not in (either, other, *optional):
            raise InputError(f"{name} does not apply to {what}, which takes {either} or {other}")
    if either in given and other in given:
        raise InputError(f"give {either} or {other}, not both")
