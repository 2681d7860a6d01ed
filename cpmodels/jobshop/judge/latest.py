"""The latest releases: when each order's material must be there, if the plan is to keep its dates."""

import math
from collections.abc import Mapping, Sequence

import attrs

from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.judge.verdict import JobShopVerdict
from cpmodels.runtime.arrays import Floats
from cpmodels.timing import walking
from cpmodels.timing.backwards import latest_ready
from cpmodels.timing.events import Event
from cpmodels.timing.uncertainty.kinds import luck_of
from cpmodels.timing.uncertainty.outlook import nominal
from decomposition import Deadline
from instances.errors import InputError
from instances.values import Time

_MOST_CELLS = 24_000_000  # operations times samples, in all the tries for a share
_LEAST_TRIES = 2
_MOST_TRIES = 12


def _deadlines(verdict: JobShopVerdict, dates: Mapping[str, Time]) -> list[int]:
    """Return by job when it must be ready, so that its promise passes neither what it is nor its date."""
    shop = verdict.shop
    deadlines = []
    for number, (job, promise) in enumerate(zip(verdict.problem.jobs, verdict.promises)):
        date = dates.get(job.name, job.due if job.given is None else job.given)
        latest = promise if date is None else max(promise, math.floor(date * shop.scale))
        deadlines.append(shop.ready_by(number, latest))
    return deadlines


def _by_job(graph: Graph, times: Mapping[int, int]) -> list[int]:
    """Return by job the least of these times of its events. Work that has started waits for no release."""
    shop = graph.shop
    releases = []
    for release, job in zip(shop.release, shop.jobs):
        own = [times[graph.arrival(operation).number] for operation in job if operation not in shop.parts.started]
        releases.append(max(release, min(own, default=release)))
    return releases


def _at_no_cost(verdict: JobShopVerdict) -> list[int]:
    """Return by job the earliest time at which any of its work begins, in any sample."""
    graph = verdict.graph
    if verdict.goal.numbers:  # work may be quicker than planned
        return list(graph.shop.release)
    if not verdict.goal.chance:
        times = nominal(graph)
        return _by_job(graph, {number: times.start(number) for number in graph.events})
    earliest: dict[int, int] = {}

    def watch(event: Event, ready: Floats) -> None:
        time = math.floor(ready.min())
        if event.duration or event.room:
            time = walking.start(event, time, time + 1)
        earliest[event.number] = min(time, earliest.get(event.number, time))

    for _ in luck_of(verdict.goal).completions(verdict.plan, graph, watch):
        pass
    return _by_job(graph, earliest)


def _by_a_share(verdict: JobShopVerdict, deadlines: Sequence[int]) -> list[int]:
    """Give each job the same share of its slack, the greatest that keeps all deadlines.

    A job's slack reaches to the release at which the planned times have moved as far as the promises may.
    """
    margins = [deadline - ready for deadline, ready in zip(deadlines, verdict.worst.promises)]
    planned = [ready + margin for ready, margin in zip(verdict.ready, margins)]
    least = _at_no_cost(verdict)
    most = list(map(max, least, _by_job(verdict.graph, latest_ready(verdict.graph, planned, 0))))

    def releases_at(share: float) -> list[int]:
        return [low + math.floor(share * (high - low)) for low, high in zip(least, most)]

    def keeps_all(share: float) -> bool:
        graph = Graph.of(attrs.evolve(verdict.shop, release=releases_at(share)), verdict.plan)
        promises = verdict.uncertainty.outlook(verdict.plan, graph, Deadline()).promises
        return all(map(int.__le__, promises, deadlines))

    affordable = _MOST_CELLS // (verdict.shop.size * (verdict.goal.samples or 1))
    kept = 0.0
    broken = 2.0
    for _ in range(min(_MOST_TRIES, max(_LEAST_TRIES, affordable))):
        share = (kept + broken) / 2
        if share > 1:
            break
        if keeps_all(share):
            kept = share
        else:
            broken = share
    return releases_at(kept)


def latest_releases(verdict: JobShopVerdict, dates: Mapping[str, Time]) -> dict[str, Time]:
    """Return each job's latest release. The `dates` take the place of due dates."""
    if verdict.goal.trusted or verdict.goal.upper_limits:
        raise InputError("latest releases need exact promises, and these are upper limits")
    deadlines = _deadlines(verdict, dates)
    if verdict.goal.plain_budget:
        budget = min(verdict.goal.budget or 0, verdict.shop.size)
        releases = _by_job(verdict.graph, latest_ready(verdict.graph, deadlines, budget))
    else:
        releases = _by_a_share(verdict, deadlines)
    return verdict.by_job(releases)
