"""`auto` for a model: certain stand-ins, neighbourhoods, bounds from certain problems, and a proof."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from statistics import median

from cpmodels.core.phases import named_phase
from cpmodels.modelling.models.masters import CpMaster
from cpmodels.modelling.run import ModelRun
from cpmodels.modelling.search import bounds, insertion, neighbourhood
from cpmodels.modelling.search.proofs import Prover
from cpmodels.runtime.threads import side_by_side
from decomposition import Deadline, OutOfTimeError, Request
from decomposition.search import relative_gap

_SMALL = 12  # activities; such a model goes to its proof at once
_QUICK_MODEL = 20_000  # constraints; such a model gets a short try at its proof before any search
_QUICK_CONFLICTS = 2000
_FIRST_PATIENCE = 8  # windows in a row that bring nothing
_INSERTION_PATIENCE = 200  # rounds, likewise
_WIDE_GAP = 0.12  # beyond this a proof is unlikely

# Shares of the time that is left.
_STAND_IN_SHARE = 0.08
_FIRST_SEARCH_SHARE = 0.1
_BOUND_SHARE = 0.5
_INSERTION_SHARE = 0.6
_YOUNG_SHARE = 0.2  # a proof that has taken less starts again when the search finds a better plan
_FIRST_PROOF_SHARE = 0.6


def _share(run: ModelRun, share: float) -> Deadline:
    return run.deadline.within(share * run.deadline.remaining)


def _stand_in(run: ModelRun, lengths: Sequence[int], name: str) -> None:
    """Offer the best plan that is quickly found for the certain problem with these lengths."""
    deadline = _share(run, _STAND_IN_SHARE)
    with suppress(OutOfTimeError), named_phase(name):
        master = CpMaster(run, deadline, by_times=True)
        master.add_lengths(lengths)
        master.settings = run.settings.with_workers(1)
        master.parameters |= {"conflicts": _QUICK_CONFLICTS, "cp_model_presolve": False}
        plan = master.solve(Request(deadline)).plan
        if plan is not None:
            run.search.offer(plan)


def _stand_ins(run: ModelRun) -> None:
    """Plan for everything late, and for only the part of each deviation that is beyond the usual one."""
    times = run.shop.times
    usual = int(median(times[task].deviation for task in run.shop.uncertain))
    works = []
    for threshold, name in ((0, "everything late"), (usual, "a certain stand-in")):
        lengths = [duration + max(0, deviation - threshold) for _, duration, deviation in times]
        works.append(partial(_stand_in, run, lengths, name))
    if run.settings.workers > 1:
        side_by_side(works, run.deadline)
        return
    for work in works:
        work()


def _search(run: ModelRun, deadline: Deadline, workers: int, patience: float = math.inf) -> None:
    if run.search.plan is None or deadline.expired:
        return
    with named_phase("neighbourhoods"):
        neighbourhood.improve(run, deadline, workers, patience)


def _insert(run: ModelRun, deadline: Deadline, patience: float, *, afresh: bool = False) -> None:
    if not deadline.expired and insertion.suits(run):
        with named_phase("inserting families"):
            insertion.improve(run, deadline, patience, afresh=afresh)


def _bound(run: ModelRun, deadline: Deadline) -> None:
    """Raise the bound by a certain problem, unless the proof itself is one."""
    if bounds.deciding_scenario(run) is None and not deadline.expired:
        Prover(run, 1).bound(deadline)


def _has_a_wide_gap(run: ModelRun) -> bool:
    return (relative_gap(run.search.objective, run.search.bound) or 0) > _WIDE_GAP


def _try_proof(run: ModelRun, prover: Prover, give_up_at: float) -> bool:
    """Try the proof. Return whether it is worth starting again, since a better plan has come early in it."""
    began = run.deadline.elapsed
    upper = run.upper

    def is_outdated() -> bool:
        is_young = run.deadline.elapsed - began < _YOUNG_SHARE * run.deadline.remaining
        return is_young and run.upper < min(upper, prover.best_found)

    def is_hopeless() -> bool:
        return _has_a_wide_gap(run) and run.deadline.elapsed > give_up_at

    deadline = _Until(run.deadline, lambda: is_outdated() or is_hopeless())
    prover.prove(deadline)
    return deadline.has_ended and not is_hopeless() and not run.search.done


def _prove_or_search(run: ModelRun, workers: int) -> None:
    """Try the proof for a while. Go on with it if the gap is narrow then, or there is no plan to improve."""
    prover = Prover(run, workers)
    give_up_at = run.deadline.elapsed + _FIRST_PROOF_SHARE * run.deadline.remaining
    if run.search.plan is None or prover.is_worth_trying(run.deadline):
        while _try_proof(run, prover, give_up_at):
            pass
    _search(run, run.deadline, workers)


def _bound_and_search(run: ModelRun, workers: int) -> None:
    _insert(run, _share(run, _INSERTION_SHARE), _INSERTION_PATIENCE)
    _search(run, _share(run, _FIRST_SEARCH_SHARE), workers, _FIRST_PATIENCE)
    _bound(run, _share(run, _BOUND_SHARE if run.settings.workers > 1 else _BOUND_SHARE / 2))


class _Until(Deadline):
    """A deadline that also ends, for good, once a condition holds."""

    def __init__(self, parent: Deadline, condition: Callable[[], bool]) -> None:
        super().__init__(parent=parent)
        self._condition = condition
        self.has_ended = False

    @property
    def remaining(self) -> float:
        self.has_ended = self.has_ended or self._condition()
        return 0 if self.has_ended else super().remaining


def solve(run: ModelRun) -> None:
    """Search until there is a proof, or no time left."""
    workers = run.settings.workers
    with named_phase("paths and loads"):
        least = bounds.without_a_solver(run)
        if least is not None:
            run.search.raise_bound(least)
    if len(run.shop.activities) <= _SMALL:
        Prover(run, workers).prove(run.deadline)
        return
    if insertion.suits(run):
        _insert(run, _share(run, _INSERTION_SHARE), 0, afresh=True)
    elif bounds.deciding_scenario(run) is None and run.shop.uncertain and not run.search.done:
        _stand_ins(run)
    if run.search.done:
        return
    if workers == 1:
        if run.has_a_compact_model and run.model_size(run.budget + 1) <= _QUICK_MODEL:
            Prover(run, 1, _QUICK_CONFLICTS).prove(_share(run, _FIRST_SEARCH_SHARE))
        _bound_and_search(run, 1)
        _prove_or_search(run, 1)
        return
    half = workers // 2

    def bound_and_search_on() -> None:
        _bound_and_search(run, half)
        if _has_a_wide_gap(run) and Prover(run, 1).is_worth_trying(run.deadline):
            _bound(run, _share(run, _BOUND_SHARE))
        _search(run, run.deadline, half)

    side_by_side([lambda: _prove_or_search(run, workers - half), bound_and_search_on], run.deadline)
