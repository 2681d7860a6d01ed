"""What yesterday's plan says that today's bookings do not."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import attrs

from cpmodels.core.replanned import Memo, StandIn
from cpmodels.jobshop.plans.plan import JobShopPlan
from cpmodels.shops.schedule import Span


@attrs.frozen
class OldPlan:
    """A plan with its times if nothing is late.

    Attributes:
        work, changeovers: by operation, when it was to be worked on, and when its machine was to be changed over.
        memo: what the plan has passed on.
    """

    plan: JobShopPlan
    work: Mapping[str, Span]
    changeovers: Mapping[str, Span]
    memo: Memo

    @cached_property
    def holders(self) -> Mapping[str, Sequence[str]]:
        """By operation, its machine and its people."""
        found = defaultdict(list)
        for holder, names in self.plan.sequences.items():
            for name in names:
                found[name].append(holder)
        return dict(found)

    @cached_property
    def _turns(self) -> Mapping[tuple[str, str], int]:
        lists = self.plan.sequences.items()
        return {(holder, name): turn for holder, names in lists for turn, name in enumerate(names)}

    def stand_ins_on(self, operation: str) -> list[StandIn]:
        return [stand_in for stand_in in self.memo.stand_ins if stand_in.operation == operation]

    def all_before(self, holder: str, operation: str) -> Sequence[str]:
        """Return the operations that a machine or a person was to serve before this one."""
        return self.plan.sequences.get(holder, ())[: self._turns.get((holder, operation), 0)]

    def before(self, holder: str, operation: str) -> str | None:
        """Return the operation that a machine or a person was to serve right before this one, if any."""
        turn = self._turns.get((holder, operation))
        if not turn:
            return None
        return self.plan.sequences[holder][turn - 1]

    def after(self, holder: str, operation: str) -> str | None:
        """Return the operation that a machine or a person was to serve right after this one, if any."""
        turn = self._turns.get((holder, operation))
        if turn is None or turn + 1 == len(self.plan.sequences[holder]):
            return None
        return self.plan.sequences[holder][turn + 1]


NO_PLAN = OldPlan(JobShopPlan({}), {}, {}, Memo(given={}))
