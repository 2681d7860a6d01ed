"""A Lagrangian bound on a sum: the time of machines and people gets a price, and each job finds its cheapest schedule.

Whatever the prices are, the jobs' least outlays, less what all the time is worth, are a bound. The prices rise where
machines or people are overbooked. Changeovers and setters can only make plans worse, and are left out.

The schedule is the one with nothing late. Under a budget, a job's promise is no earlier than any of its starts plus the
worst that the budget can do to the rest of the job. A job pays a mean of what those would cost, and the *shares* in
that mean move towards the costliest.

At the best prices, an operation is typically spread over several starts. Branching tells the plans in which it starts
early from those in which it starts late. Each part gets prices of its own, and the least of their bounds holds.
"""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.bounds import price_kernel, price_tables
from cpmodels.jobshop.bounds.price_tables import NONE, Controls, Means, Node
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.runtime import compiled
from cpmodels.runtime.arrays import Floats
from cpmodels.runtime.threads import when_expired

_EXACT_IN_FLOATS = 2**52


def worth_starting(run: JobShopRun) -> bool:
    """Return whether the run has a sum that prices can bound in the time that is left."""
    shop = run.shop
    if not run.objective.is_sum or shop.size > TUNING.priced or shop.horizon >= _EXACT_IN_FLOATS:
        return False
    size = TUNING.prices.constraints_a_mode * sum(map(len, shop.modes))
    return run.fits(size) and compiled.worth_loading(price_kernel.improve, run.deadline)


class _Cut(NamedTuple):
    """Where a node is to be split: the operation starts in this slot at the latest, or else after it."""

    operation: int
    slot: int


class _Leaf(NamedTuple):
    """A node with its bound. Its `number` settles ties."""

    bound: float
    number: int
    node: Node
    cut: _Cut | None


def _cut(node: Node, means: Means) -> _Cut | None:
    """Return a cut through the operation that pays most and is spread most, or `None` if all are fixed."""
    is_free = node.earliest < node.latest
    if not is_free.any():
        return None
    variances = np.maximum(0, means.squares - means.starts**2)
    scores = np.where(is_free, variances**0.25 * means.payments, -math.inf)
    operation = int(scores.argmax())
    slot = np.clip(int(means.starts[operation]), node.earliest[operation], node.latest[operation] - 1)
    return _Cut(operation, int(slot))


class Prices:
    """The tree of one run. It begins with the prices for the whole shop, and `branch` makes it grow."""

    def __init__(self, run: JobShopRun) -> None:
        tuning = TUNING.prices
        self._run = run
        plan, _ = run.search.best()
        horizon = int(tuning.horizon_factor * max(run.reported_outlook(plan).promises))
        self._tables = price_tables.relaxation(run.shop, run.objective, run.budget, horizon, tuning.most_cells)
        slots = self._tables.ends.shape[1]
        root = Node(
            earliest=self._tables.earliest,
            latest=np.full(run.shop.size, slots - 1),
            prices=np.zeros((len(self._tables.capacity), slots)),
            shares=self._first_shares(),
        )
        self._work = price_tables.empty_work(root, len(run.shop.jobs))
        self._stop = np.zeros(1, np.int64)
        self._numbers = count()
        self._leaves: list[_Leaf] = []  # a heap
        self._most_leaves = tuning.most_bytes // root.prices.nbytes
        with when_expired(run.deadline, lambda: self._stop.fill(1)):
            self._add(root, 0, tuning.first_steps, tuning.first_patience)
        self._splits = 0
        self._batch_end = tuning.first_effort // self._tables.ends.size
        self._bound_before_batch = self.bound

    def _first_shares(self) -> Floats:
        """Return equal shares. With nothing late, a job's last operations tell all about its cost."""
        shop = self._run.shop
        payers = self._tables.payer
        has_share = payers != NONE
        if not self._run.budget:
            has_share[:] = False
            for job in self._run.objective.targets:
                has_share[shop.finals[job]] = True
        counts = np.bincount(payers[has_share], minlength=len(shop.jobs))
        shares = np.zeros(shop.size)
        shares[has_share] = 1 / counts[payers[has_share]]
        return shares

    @property
    def bound(self) -> int:
        """No plan is better than this. Nodes that cannot beat the best plan are gone."""
        upper = self._run.upper
        if not self._leaves:
            return upper
        return min(upper, math.ceil(self._leaves[0].bound))

    @property
    def _is_worth_branching(self) -> bool:
        has_room = 0 < len(self._leaves) < self._most_leaves
        return has_room and self._splits < self._batch_end and self._leaves[0].cut is not None

    def _add(self, node: Node, least: float, steps: int, patience: int) -> None:
        """Find prices for a node whose bound is known to be at `least` so much, and make it a leaf."""
        tuning = TUNING.prices
        controls = Controls(
            steps=steps,
            upper=float(self._run.upper),
            rate=tuning.rate,
            patience=patience,
            rate_fall=tuning.rate_fall,
            least_rate=tuning.least_rate,
            freshness=tuning.freshness,
            share_rate=tuning.share_rate,
        )
        means = price_tables.empty_means(node)
        arguments = (self._tables, node, self._work, means, controls, self._stop)
        bound = max(least, compiled.run(price_kernel.improve, *arguments, deadline=self._run.deadline))
        if bound <= self._run.upper - 1:
            node = node._replace(prices=self._work.best_prices.copy(), shares=self._work.best_shares.copy())
            heapq.heappush(self._leaves, _Leaf(bound, next(self._numbers), node, _cut(node, means)))

    def _narrow(self, node: Node) -> None:
        """Pass the node's limits on along the jobs. That leaves out no plan, and spares the kernel their slots."""
        tables = self._tables
        arcs = [(operation, tables.successor[operation]) for operation in tables.in_order]
        arcs = [(operation, successor) for operation, successor in arcs if successor != NONE]
        for operation, successor in arcs:
            ways = slice(tables.first_way[operation], tables.first_way[operation + 1])
            ready = tables.readies[ways, node.earliest[operation]].min()
            node.earliest[successor] = max(node.earliest[successor], ready)
        for operation, successor in reversed(arcs):
            node.latest[operation] = min(node.latest[operation], node.latest[successor])

    def _split(self, leaf: _Leaf, cut: _Cut) -> None:
        early = leaf.node.copied()
        early.latest[cut.operation] = cut.slot
        late = leaf.node.copied()
        late.earliest[cut.operation] = cut.slot + 1
        for node in (early, late):
            self._narrow(node)
            self._add(node, leaf.bound, TUNING.prices.steps, TUNING.prices.patience)

    def branch(self, effort: int) -> None:
        """Split the leaf with the least bound, again and again. A split takes as much effort as a table has entries."""
        with when_expired(self._run.deadline, lambda: self._stop.fill(1)):
            for _ in range(effort // self._tables.ends.size):
                if self._run.search.done or not self._is_worth_branching:
                    return
                leaf = heapq.heappop(self._leaves)
                assert leaf.cut is not None
                self._split(leaf, leaf.cut)
                self._splits += 1
                if self._splits == self._batch_end:
                    self._end_batch()
                elif self.bound >= self._run.upper:
                    return

    def _end_batch(self) -> None:
        """Pass the bound on, and grant a further batch if this one has paid."""
        tuning = TUNING.prices
        run = self._run
        bound = self.bound
        gain = bound - self._bound_before_batch
        self._bound_before_batch = bound
        if gain >= tuning.least_gain * (run.upper - bound) and bound + tuning.hopeful_batches * gain >= run.lower:
            self._batch_end *= 2
        run.search.raise_bound(bound)
