"""What is asked of a problem."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from cpmodels.core.budget import Budget, UncertaintySet
from cpmodels.core.rules import Rule, Rules, rules_in_use
from cpmodels.core.scenarios import CVaR, Scenarios
from cpmodels.delays.distributions import Delays, affordable_samples
from instances.errors import InputError
from instances.values import Time

MAKESPAN = "makespan"
SUMS = ("tardiness", "late_jobs", "flow_time")
PROMISES = "promises"
WORST = "worst"
MEAN = "mean"
REGRET = "regret"
CRITERIA = (PROMISES, WORST, MEAN, REGRET)
RANDOM_ARGUMENTS = ("chance", "delays", "samples", "seed")
_LEAST_SECONDS_TO_JUDGE = 0.1
# What a `Result` keeps of its goal, under the same names.
KEPT: tuple[str, ...] = (
    "budget",
    "scenarios",
    "robustness",
    "cycle_time",
    "measure",
    "objective_name",
    "limits",
    "trusted",
    "chance",
    "delays",
    "samples",
    "criterion",
    "optima",
)


@attrs.frozen
class Goal:
    """A budget or scenarios for a shop, and a job shop's objective; or a hoist line's robustness or cycle time."""

    budget: int | None = None
    scenarios: tuple[tuple[str, ...], ...] | Scenarios | None = None
    robustness: Time | None = None
    cycle_time: Time | None = None
    measure: str | None = None
    objective_name: str | None = None
    limits: Budget | None = None  # beside `budget`, which is then the total
    own_set: UncertaintySet | None = None
    trusted: bool = False  # whether the one scenario is the worst of a user's own set, as the user's code said
    constraints: Callable[[Any], object] | None = None
    chance: float | None = None  # in place of a budget
    delays: Delays | None = None  # beside a budget, they only give each promise's chance
    samples: int | None = None  # from which the promises or their chances are taken
    seed: int = 0  # of those samples
    criterion: str | None = None  # unless it is the promises
    optima: tuple[Time, ...] | None = None  # for a regret, by scenario
    among: Scenarios | None = None  # the list that the one scenario is from, whose steps and horizon it keeps
    upper_limits: bool = False  # whether promises under `limits` may be those of the plain budget that covers them
    seconds_to_prove: float = math.inf  # that an evaluation may take to find the worst sum

    @property
    def has_own_criterion(self) -> bool:
        """Whether the value may differ from the objective of the promises. For a maximum, "worst" never does."""
        if self.criterion == WORST:
            return self.objective_name in SUMS
        return self.criterion is not None

    @property
    def numbers(self) -> Scenarios | None:
        """The scenarios, if they have numbers."""
        return self.scenarios if isinstance(self.scenarios, Scenarios) else None

    @property
    def is_sampled_mean(self) -> bool:
        return self.criterion == MEAN and self.scenarios is None

    @property
    def is_sampled(self) -> bool:
        """Whether a plan's value comes from samples, so that nothing can be proved of it."""
        return self.chance is not None or self.is_sampled_mean

    @property
    def plain_budget(self) -> bool:
        """Whether any so many operations may be late."""
        return self.scenarios is None and self.limits is None and self.own_set is None and self.chance is None

    @property
    def rules(self) -> Rules:
        """What is asked beyond a plain budget, apart from the objective."""
        return rules_in_use(
            {
                Rule.CONSTRAINTS: self.constraints is not None,
                Rule.LIMITS: self.limits is not None,
                Rule.MACHINE_LIMIT: self.limits is not None and self.limits.per_machine is not None,
                Rule.LISTED: self.scenarios is not None,
                Rule.OWN_SET: self.own_set is not None,
                Rule.CHANCE: self.chance is not None,
                Rule.WORST_SUM: self.criterion == WORST and self.has_own_criterion,
                Rule.MEAN: self.criterion == MEAN and not self.is_sampled_mean,
                Rule.CVAR: isinstance(self.criterion, CVaR),
                Rule.REGRET: self.criterion == REGRET,
                Rule.SAMPLED_MEAN: self.is_sampled_mean,
            }
        )

    def within(self, seconds: float, operations: int) -> "Goal":
        """Return the goal with no more samples than a plan can be judged on in about so many seconds."""
        if not self.is_sampled:
            return self
        seconds = max(seconds, _LEAST_SECONDS_TO_JUDGE)
        return attrs.evolve(self, samples=affordable_samples(self.chance or 0, operations, seconds))

    @property
    def unusual_objective(self) -> str | None:
        """The objective, unless it is the makespan. Files and digests leave that one out, as format 1 does."""
        return None if self.objective_name == MAKESPAN else self.objective_name


def check_arguments(given: Mapping[str, object], what: str, either: str, other: str, *optional: str) -> None:
    """Refuse the arguments that `what` does not take, and `either` beside `other`."""
    for name in given:
        if name in ("criterion", *RANDOM_ARGUMENTS):
            raise InputError(f"{name} applies to job shops alone")
        if name not in (either, other, *optional):
            raise InputError(f"{name} does not apply to {what}, which takes {either} or {other}")
    if either in given and other in given:
        raise InputError(f"give {either} or {other}, not both")
