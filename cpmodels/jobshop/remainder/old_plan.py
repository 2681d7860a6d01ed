"""What yesterday's plan says that today's bookings do not."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import attrs

from cpmodels.core.replanned import Memo
from cpmodels.jobshop.plan import JobShopPlan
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
    def _before(self) -> Mapping[tuple[str, str], str]:
        pairs = ((holder, pair) for holder, names in self.plan.sequences.items() for pair in pairwise(names))
        return {(holder, later): earlier for holder, (earlier, later) in pairs}

    def before(self, holder: str, operation: str) -> str | None:
        """Return the operation that a machine or a person was to serve right before this one, if any."""
        return self._before.get((holder, operation))


NO_PLAN = OldPlan(JobShopPlan({}), {}, {}, Memo(given={}))
