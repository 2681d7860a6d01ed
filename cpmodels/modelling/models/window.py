"""The part of a plan that a solver may change, while the rest keeps its order."""

from collections.abc import Mapping, Set
from typing import NamedTuple

from cpmodels.modelling.arrangement import Arrangement, Links
from cpmodels.modelling.chains import Before


class Window(NamedTuple):
    """Two activities may change their order if both are `inside`, and one of them is among the `movers`.

    Attributes:
        plan, links, before: the plan that is kept, what its tasks wait for, and its chains.
        turns: by activity, its place in time. An absent one has a place too.
        movers: the activities that may also come, go or change their task. They are all inside.
    """

    plan: Arrangement
    links: Links
    before: Before
    turns: Mapping[int, int]
    inside: Set[int]
    movers: Set[int]

    def is_open(self, one: int, other: int) -> bool:
        if one in self.movers:
            return other in self.inside
        return other in self.movers and one in self.inside


class TooLargeError(Exception):
    """A window has too many ways to break a capacity."""
