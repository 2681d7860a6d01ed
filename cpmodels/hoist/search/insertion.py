"""The least parameter along a ray at which some pattern can run. The ray is cut into slices, which take turns.

A tree's size depends on the sequence in which the moves are inserted, by orders of magnitude. So a tree that turns out
hard spends half of its time on finding a better sequence, by estimates of its size.
"""

import copy
import math
import random
import threading
from fractions import Fraction
from typing import NamedTuple

import attrs

from cpmodels.core import farey
from cpmodels.hoist.orders import Ray
from cpmodels.hoist.scaled import Pattern, ScaledLine
from cpmodels.hoist.search import insertion_kernel as kernel
from cpmodels.hoist.search.insertion_tables import Tables, Workspace
from cpmodels.runtime.threads import side_by_side
from decomposition import Search
from instances.values import Time

_SLICE_WIDTH = 0.03  # of the cycle time
_POLL_SECONDS = 0.05

# A turn's work is its nodes times the square of the moves. It doubles from one turn to the next.
_FIRST_TURN = 10**6
_LONGEST_TURN = 10**8
_PYTHON_SLOWDOWN = 100
_PATIENT_TURNS = 2  # before a tree counts as hard

_LONGEST_BLOCK = 3  # of moves that change their place in a sequence together
_NARROWEST_SAMPLE = 24
_WIDEST_SAMPLE = 96
_FINER_LOOK = 4  # times as wide a sample
_TRIES = 30  # of sequences in a turn, at least
_GAIN_TO_RESTART = 1.3  # how many times smaller a new sequence's tree must be than what is left of the old


@attrs.define(eq=False)
class _Tree:
    """A slice of the ray from `first` to `last`, and how far its search has come.

    Attributes:
        sequence, stack: those in use. There are none before the first turn.
        candidate: the best sequence that is known, which may be another.
        depth: where the search goes on. It is 0 at the end.
        searched: how many nodes were searched with the sequence in use.
        taken: whether a worker has it now.
        whole: for a branch that was split off for an idle worker, the tree that it came from.
        dropped: whether that tree has since started again, and so covers this branch too.
    """

    first: Fraction
    last: Fraction
    sequence: kernel.Sequence | None = None
    stack: kernel.Stack | None = None
    candidate: kernel.Sequence | None = None
    depth: int = kernel.NONE
    searched: int = 0
    turns: int = 0
    taken: bool = False
    whole: "_Tree | None" = None
    dropped: bool = False

    @property
    def is_open(self) -> bool:
        return self.depth != 0 and not self.dropped

    def split(self) -> "_Tree | None":
        """Give away the branch that is being searched, from the first depth at which others are left."""
        assert self.stack
        fork = next((depth for depth in range(1, self.depth) if self.stack.children.left[depth - 1]), None)
        if fork is None:
            return None
        stack = copy.deepcopy(self.stack)
        stack.children.left[fork - 1] = 0
        branch = attrs.evolve(self, stack=stack, whole=self.whole or self)
        self.depth = fork
        return branch


class _Rated(NamedTuple):
    """A sequence, and about how many nodes its tree has."""

    sequence: kernel.Sequence
    nodes: float


def _first_sequence(line: ScaledLine) -> list[int]:
    """Return the moves from the middle of the line outwards."""
    return sorted(range(line.size), key=lambda move: abs(2 * move - line.size))


def _altered(sequence: kernel.Sequence, rng: random.Random) -> list[int]:
    """Return the sequence's moves, with a few neighbours in another place."""
    moves = [int(move) for move in sequence.move]
    length = rng.randint(1, min(_LONGEST_BLOCK, len(moves)))
    source = rng.randint(0, len(moves) - length)
    target = rng.randint(0, len(moves) - length)
    block = moves[source : source + length]
    rest = moves[:source] + moves[source + length :]
    return rest[:target] + block + rest[target:]


class _Forest:
    """The trees that are still open, in the order of the ray, and the workers' turns on them."""

    def __init__(self, line: ScaledLine, ray: Ray, last: Fraction, search: Search[Pattern], workers: int) -> None:
        self._ray = ray
        self._search = search
        self._lock = threading.Condition()
        self._tables = Tables(line, ray, last, search.deadline)
        self.workers = workers if self._tables.is_compiled else 1
        self._trees = self._slices(last)
        self._ceiling = last
        self._ceiling_is_below: Time | None = None  # the objective from which it was worked out
        # What suits one slice often suits its neighbours.
        self._latest_sequence = self._tables.sequence(_first_sequence(line))

    def _slices(self, last: Fraction) -> list[_Tree]:
        """Return slices that meet at points of the grid, and that grow with the cycle time."""
        grid = self._tables.grid
        # Along the ray, the cycle time is in proportion to the parameter plus this.
        offset = float(self._ray.cycle_time / self._ray.cycle_rate) if self._ray.cycle_rate else math.inf
        trees = []
        first = self._ray.start
        while first <= last:
            width = min(_SLICE_WIDTH * (float(first) + offset), float(last) - float(first))
            end = min(last, Fraction(math.floor(first * grid) + int(width * grid) + 1, grid))
            trees.append(_Tree(first, end))
            if end == last:
                break
            first = end
        return trees

    def _last_of_interest(self) -> Fraction:
        """Return the greatest parameter that a better pattern could have."""
        with self._lock:
            best = self._search.objective
            if best is not None and best != self._ceiling_is_below:
                grid = self._tables.grid
                self._ceiling = farey.below(best * grid, self._tables.largest_denominator) / grid
                self._ceiling_is_below = best
            return self._ceiling

    def _close_trees(self) -> None:
        """Drop the trees that are done or of no interest, and raise the bound to the first that is left."""
        ceiling = self._last_of_interest()
        self._trees = [tree for tree in self._trees if tree.is_open]
        while self._trees and self._trees[-1].first > ceiling:
            self._trees.pop()
        if self._trees:
            self._search.raise_bound(self._trees[0].first)

    def _next_tree(self) -> _Tree | None:
        """Return the free tree with the fewest turns. Those of a low one count for less, since it raises the bound."""
        free = [index for index, tree in enumerate(self._trees) if not tree.taken]
        if not free:
            return None
        chosen = min(free, key=lambda index: self._trees[index].turns * (2 + index))
        tree = self._trees[chosen]
        a_worker_is_idle = len(self._trees) < self.workers
        if a_worker_is_idle and tree.turns > _PATIENT_TURNS:
            branch = tree.split()
            if branch:
                self._trees.insert(chosen, branch)
        return tree

    def _effort(self, tree: _Tree) -> int:
        """Return how many nodes the tree's next turn has."""
        size = self._tables.size
        work = min(_FIRST_TURN << min(tree.turns, 30), _LONGEST_TURN)
        work_a_node = size**2
        if not self._tables.is_compiled:
            work_a_node *= _PYTHON_SLOWDOWN
        return work // work_a_node + size

    def _improve_sequence(self, tree: _Tree, weights: kernel.Weights, workspace: Workspace) -> None:
        """Climb towards a sequence with a smaller tree, and start again with it if that pays."""
        assert tree.sequence and tree.candidate
        rng = random.Random(f"{tree.first} {tree.turns} {tree.last}")
        size = self._tables.size
        effort = self._effort(tree)
        narrow = max(_NARROWEST_SAMPLE, min(_WIDEST_SAMPLE, effort // (size * _TRIES)))
        wide = _FINER_LOOK * narrow

        def rated(sequence: kernel.Sequence, width: int) -> _Rated:
            nonlocal effort
            effort -= size * width
            estimate = self._tables.estimate(weights, sequence, workspace, width, rng.randrange(1, 2**30))
            if estimate.pattern:
                self._search.offer(estimate.pattern)
                effort = 0  # the slice shrinks
            return _Rated(sequence, estimate.nodes)

        distinct = {id(sequence): sequence for sequence in (tree.sequence, tree.candidate, self._latest_sequence)}
        known = [rated(sequence, wide) for sequence in distinct.values()]
        in_use = known[0]
        best = min(known, key=lambda candidate: candidate.nodes)
        much_is_left = in_use.nodes - tree.searched > 2 * effort
        estimate_is_off = tree.searched > 2 * in_use.nodes
        if much_is_left or estimate_is_off:
            while effort > 0 and not self._search.done:
                other = self._tables.sequence(_altered(best.sequence, rng))
                if rated(other, narrow).nodes < best.nodes:
                    second_look = rated(other, wide)  # which keeps a lucky sample from winning
                    if second_look.nodes < best.nodes:
                        best = second_look
        tree.candidate = best.sequence
        self._latest_sequence = best.sequence
        nodes_left = max(in_use.nodes - tree.searched, in_use.nodes / 4)
        if best.sequence is not tree.sequence and _GAIN_TO_RESTART * best.nodes < nodes_left:
            self._restart(tree, best.sequence)

    def _restart(self, tree: _Tree, sequence: kernel.Sequence) -> None:
        tree.sequence = sequence
        tree.depth = kernel.NONE
        tree.searched = 0
        with self._lock:
            for branch in self._trees:
                if branch.whole is tree:
                    branch.dropped = True

    def _take_turn(self, tree: _Tree, last: Fraction, workspace: Workspace) -> None:
        """Search the tree's slice up to `last` for a while, or until a pattern is found."""
        weights = self._tables.weights(tree.first, last)
        if tree.stack is None:
            tree.sequence = self._latest_sequence
            tree.candidate = tree.sequence
            tree.stack = self._tables.stack()
        elif workspace.width and tree.turns >= _PATIENT_TURNS and not tree.whole:
            self._improve_sequence(tree, weights, workspace)
            if self._last_of_interest() < last:
                return
        assert tree.sequence
        effort = self._effort(tree)
        reached = self._tables.search(weights, tree.sequence, tree.stack, workspace, tree.depth, effort)
        tree.depth = reached.depth
        if reached.pattern:
            self._search.offer(reached.pattern)
        else:
            tree.turns += 1
            (tree.whole or tree).searched += effort

    def work(self) -> None:
        """Take turns on the trees until none is left, or the search is done. Each worker runs this."""
        workspace = self._tables.workspace()
        tree = None
        while not self._search.done:
            with self._lock:
                if tree:
                    tree.taken = False
                self._close_trees()
                if not self._trees:
                    self._lock.notify_all()
                    return
                tree = self._next_tree()
                if tree is None:
                    self._lock.wait(_POLL_SECONDS)
                    continue
                tree.taken = True
                last = min(tree.last, self._last_of_interest())
                self._lock.notify_all()  # a branch may have been split off
            self._take_turn(tree, last, workspace)

    @property
    def exhausted(self) -> bool:
        return not self._trees


def minimise(line: ScaledLine, ray: Ray, last: Fraction, search: Search[Pattern], workers: int) -> bool:
    """Offer ever better patterns with a parameter up to `last`. Return whether it is proved that none is left.

    The `search` must judge each pattern by its least parameter.
    """
    forest = _Forest(line, ray, last, search, workers)
    side_by_side([forest.work] * forest.workers, search.deadline)
    return forest.exhausted
