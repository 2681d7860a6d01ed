"""What the walk and the objectives know of a job shop or a model."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs

from cpmodels.delays.distributions import Delays, Draws, Outcomes
from cpmodels.runtime.arrays import Floats
from cpmodels.shops.scaled import ScaledMode, ScaledShop
from instances.departures import Departures
from instances.values import Time

_STEPS_A_DURATION = 100
_FINEST_RESOLUTION = Fraction(1, 1000)


def resolution(lengths: Sequence[Time]) -> Time:
    """Return a step that is small beside the mean of these lengths: 1, a tenth, a hundredth, or a thousandth."""
    mean = sum(lengths) / max(1, len(lengths))
    step: Time = 1
    while step * _STEPS_A_DURATION > mean and step > _FINEST_RESOLUTION:
        step = Fraction(step, 10)
    return step


class StageLengths(NamedTuple):
    """For each sample, the steps that an operation takes for its `setup`, and for each `part` of its run."""

    setup: Floats | float
    part: Floats


@attrs.frozen(kw_only=True)
class TimedShop(ScaledShop):
    """Numbered operations in whole steps of time, whose jobs have dates.

    Attributes:
        release, due, weight: by job. Weights are as the user gave them.
        shipping: by job that has them, the moments at which it can be complete. A walk knows nothing of those: it
            finds when each job is *ready*, and `shipped` gives the rest.
        promised: the jobs whose promises the user's constraints speak of.
        written_modes: the modes as the user wrote them, where `modes` are an envelope of scenarios with numbers.
    """

    release: Sequence[int]
    due: Sequence[int | None]
    weight: Sequence[Time]
    shipping: Mapping[int, Departures] = attrs.field(factory=dict)
    promised: Sequence[int] = ()
    written_modes: Sequence[Sequence[ScaledMode]] = ()

    @property
    def horizon(self) -> int:
        """A time that no plan passes."""
        raise NotImplementedError

    @property
    def own_jobs(self) -> Sequence[Sequence[int]]:
        """By job that the user has named, its operations."""
        return self.jobs

    @property
    def all_names(self) -> Iterable[str]:
        """All that `numbers_of` takes."""
        return self.names

    @property
    def cost_scale(self) -> int:
        """The least factor that makes whole whatever a plan may cost apart from its times."""
        return 1

    @property
    def not_complete_before(self) -> Sequence[int]:
        """By job, a time before which no plan completes it."""
        return self.release

    @property
    def event_count(self) -> int:
        """About how many events a plan has."""
        return self.size

    @property
    def has_parts(self) -> bool:
        """Whether some run is split into several events."""
        return False

    def shipped(self, ready: Sequence[int]) -> list[int]:
        """Return by job when it is complete, if it is ready at these times."""
        times = list(ready)
        for job, departures in self.shipping.items():
            times[job] = int(departures.first_from(times[job]))
        return times

    def ready_by(self, job: int, date: int) -> int:
        """Return by when a job must be ready, to be complete by the date."""
        return int(self.shipping[job].last_until(date)) if job in self.shipping else date

    def setup(self, operation: int, mode: int) -> int:
        """Return the part of the mode's duration that comes before the run."""
        return 0

    def parts_in(self, operation: int, mode: int) -> int:
        """Return in how many parts the operation takes and gives its lot in this mode."""
        return 1

    def modes_named(self, name: str, *, is_one_time: bool) -> list[tuple[int, int]]:
        """Return the operations and modes that a scenario's name stands for. For `is_one_time` they must be alike."""
        raise NotImplementedError

    def drawn(self, operation: int, mode: int, delays: Delays, draws: Draws) -> Outcomes | StageLengths:
        """Return random outcomes of an operation in one of its modes."""
        return delays._drawn(draws, self.machine_name(self.modes[operation][mode].machine) or "")
