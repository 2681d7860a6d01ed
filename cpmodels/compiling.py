"""Compiling every kernel ahead of its first use, by solving one small problem for each."""

import logging
import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed

import attrs

from cpmodels.runtime.cores import cores
from cpmodels.solving import solve
from cpmodels.study.simulation import simulate
from instances.generators import generate
from instances.resources import Need
from instances.shop import JobShop

_SECONDS = 2  # for each problem, once its kernels are compiled
_ORDERS = 40  # make a shop so large that a search begins by dispatching


def _book(jobs: int, operators: int = 0) -> JobShop:
    book = generate("orders", jobs=jobs, operators=operators)
    assert isinstance(book, JobShop)
    return book


def _lots() -> None:
    book = _book(_ORDERS)
    in_parts = attrs.evolve(book, jobs=[attrs.evolve(job, parts=2) for job in book.jobs])
    solve(in_parts, method="local", time_limit=_SECONDS, workers=1)


def _people() -> None:
    solve(_book(_ORDERS, operators=4), method="local", time_limit=_SECONDS, workers=1)


def _order_books() -> None:
    solve(_book(_ORDERS // 2), objective="tardiness", time_limit=2 * _SECONDS, workers=2)


def _job_shops() -> None:
    shop = JobShop([[step.modes for step in job.operations] for job in _book(_ORDERS).jobs])
    solve(shop, method="local", time_limit=_SECONDS, workers=1)
    people = ["one", "other"]
    jobs = [[attrs.evolve(step, needs=Need(people)) for step in job.operations] for job in shop.jobs]
    solve(JobShop(jobs, resources=people), method="local", time_limit=_SECONDS, workers=1)


def _cyclic_shops() -> None:
    shop = generate("hamaz", operations=1000, jobs=50, machines=20)
    result = solve(shop, budget=10, time_limit=_SECONDS, workers=1)
    simulate(shop, result, samples=100)


def _hoist_lines() -> None:
    solve(generate("che", tanks=20, width=2), time_limit=_SECONDS, workers=1)


# The slowest come first, so that the cores finish together.
WARM_UPS: dict[str, Callable[[], None]] = {
    "lots and ovens": _lots,
    "shops with people": _people,
    "order books": _order_books,
    "job shops": _job_shops,
    "hoist lines": _hoist_lines,
    "cyclic shops": _cyclic_shops,
}


def _warm_up(name: str) -> str:
    logging.getLogger("cpmodels").setLevel(logging.ERROR)  # the caller tells of the progress
    WARM_UPS[name]()
    return name


def compile_ahead() -> Iterator[str]:
    """Compile all kernels into their cache, in a process for each core. Yield each kind of problem as it is done."""
    with ProcessPoolExecutor(min(cores(), len(WARM_UPS)), multiprocessing.get_context("spawn")) as pool:
        for done in as_completed([pool.submit(_warm_up, name) for name in WARM_UPS]):
            yield done.result()
