"""Lower bounds from the load on people: the work that only some of them can do, over the time that those are in."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate

from cpmodels.jobshop.data.people import SEATS
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.timing.objectives import Cost, Objective

_MOST_POOLS = 8  # this keeps the bound quick
_MOST_JOBS_LOOKED_AT = 200  # as the last of a group, in a maximum


class _Pool:
    """Some resources, and the work that no others can do. Work counts once for each seat that it takes.

    Attributes:
        work: by job, what it surely asks of them if nothing is late.
        extra: by job, what each of its operations surely adds to that if it is late.
    """

    def __init__(self, shop: ScaledJobShop, members: frozenset[int]) -> None:
        self._shop = shop
        self._members = members
        self._calendars = Counter(shop.people.calendars[member] for member in members)
        self.work = [0] * len(shop.jobs)
        self.extra: list[list[int]] = [[] for _ in shop.jobs]
        for operation, job in enumerate(shop.job_of):
            on_time = self._least_work(operation, is_late=False)
            self.work[job] += on_time
            self.extra[job].append(self._least_work(operation, is_late=True) - on_time)

    def _least_work(self, operation: int, *, is_late: bool) -> int:
        shop = self._shop
        by_mode = []
        for index, mode in enumerate(shop.modes[operation]):
            setup = shop.setup(operation, index)
            run = mode.duration - setup
            if is_late:
                run += mode.deviation
            roles = shop.people.roles_in(operation, index)
            roles = tuple(role for role in roles if self._members.issuperset(shop.people.able(role)))
            if not roles:
                return 0
            by_mode.append(sum(role.seats * (setup * role.in_setup + run * role.in_run) for role in roles))
        return min(by_mode)

    def _open_time(self, until: int) -> int:
        """Return for how long the members are in, all together, from time 0 to `until`."""
        return sum(count * (hours.clock(until) if hours else until) for hours, count in self._calendars.items())

    def done_by(self, work: int) -> int:
        """Return the earliest time at which the members can have done so much work."""
        work = -(-work // SEATS)
        far = 1
        while self._open_time(far) < work:
            far *= 2
        return bisect_left(range(far), work, key=self._open_time)


def _pools(shop: ScaledJobShop) -> list[frozenset[int]]:
    """Return the sets of resources that needs choose from most often, and the set of all that are needed."""
    named = Counter(shop.people.able(role) for by_mode in shop.people.roles for roles in by_mode for role in roles)
    pools = [frozenset(choices) for choices, _ in named.most_common(_MOST_POOLS)]
    everyone = frozenset(resource for choices in named for resource in choices)
    return list(dict.fromkeys([*pools, everyone]))


def _maximum_bound(pool: _Pool, budget: int, objective: Objective) -> int:
    """Of the jobs with the earliest targets, one is complete only when all their work is done."""
    jobs = sorted(objective.targets, key=objective.targets.__getitem__)
    stride = 1 + len(jobs) // _MOST_JOBS_LOOKED_AT
    work = 0
    extras: list[int] = []
    found = []
    for count, job in enumerate(jobs, 1):
        work += pool.work[job]
        extras = sorted(extras + pool.extra[job], reverse=True)[:budget]
        if count % stride == 0 or count == len(jobs):
            found.append(pool.done_by(work + sum(extras)) - objective.targets[job])
    return max(found)


def _sum_bound(pool: _Pool, objective: Objective) -> int:
    """The k-th job to be complete waits for the k least works at least, and is best given the k-th target.

    Weights are taken in slices: each slice counts the jobs that weigh at least so much.
    """
    weights = sorted(set(objective.weights.values()))
    stride = 1 + len(weights) // _MOST_POOLS
    bound = 0
    counted = 0
    for weight in weights[::stride]:
        jobs = [job for job, own in objective.weights.items() if own >= weight]
        bound += (weight - counted) * _least_excess(pool, jobs, objective)
        counted = weight
    return bound


def _least_excess(pool: _Pool, jobs: Sequence[int], objective: Objective) -> int:
    completions = map(pool.done_by, accumulate(sorted(pool.work[job] for job in jobs)))
    targets = sorted(objective.targets[job] for job in jobs)
    return sum(max(0, completion - target) for completion, target in zip(completions, targets))


def load_bounds(shop: ScaledJobShop, budget: int, objective: Objective) -> Iterator[int]:
    """Yield a bound on the objective for each pool of resources."""
    if not shop.people.roles or not objective.targets or objective.shape is Cost.MISS:
        return
    for members in _pools(shop):
        pool = _Pool(shop, members)
        if objective.is_sum:
            yield _sum_bound(pool, objective)
        else:
            yield _maximum_bound(pool, budget, objective)
