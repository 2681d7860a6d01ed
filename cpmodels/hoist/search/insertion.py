"""The least λ along a ray at which some pattern can run: the ray is cut into slices, and each is searched in turns.

A tree's size depends on the sequence in which the moves are inserted, by orders of magnitude. So a tree that turns out
hard spends half of its time on finding a better sequence, by estimates of its size.
"""

import copy
import math
import random
import threading
from fractions import Fraction
from typing import Any

import attrs

from cpmodels.core import farey
from cpmodels.hoist.orders import Ray
from cpmodels.hoist.scaled import Pattern, ScaledLine
from cpmodels.hoist.search import insertion_kernel as kernel
from cpmodels.hoist.search.insertion_tables import Tables, Workspace
from cpmodels.runtime.threads import side_by_side
from decomposition import Search

_SLICE_WIDTH = 0.03  # of the cycle time
_FIRST_TURN, _LONGEST_TURN = 10**6, 10**8  # nodes times the square of the moves
_PATIENT_TURNS = 2  # before a tree counts as hard
_LONGEST_BLOCK = 3
_POLL_SECONDS = 0.05
_NARROWEST, _WIDEST = 24, 96  # samples
_TRIES = 30  # of sequences in a turn, at least


@attrs.define(eq=False)
class _Tree:
    """A slice from `first` to `last`, and how far its search has come.

    `searched` counts its nodes with the `sequence` in use. `candidate` is the best one known, and may be another.
    A branch that was split off for an idle worker has the `whole` tree that it came from.
    """

    first: Fraction
    last: Fraction
    sequence: Any = None
    candidate: Any = None
    stack: Any = None
    depth: int = kernel.NONE
    searched: int = 0
    turns: int = 0
    taken: bool = False
    whole: "_Tree | None" = None
    dropped: bool = False

    def split(self) -> "_Tree | None":
        """Give away the branch that is being searched, from the first depth at which others are left."""
        fork = next((depth for depth in range(1, self.depth) if self.stack.children.left[depth - 1]), None)
        if fork is None:
            return None
        branch = attrs.evolve(self, stack=copy.deepcopy(self.stack), whole=self.whole or self)
        branch.stack.children.left[fork - 1], self.depth = 0, fork
        return branch


def _first_sequence(line: ScaledLine) -> list[int]:
    """From the middle of the line outwards."""
    return sorted(range(line.size), key=lambda move: abs(2 * move - line.size))


def _altered(moves: list[int], rng: random.Random) -> list[int]:
    """With a few neighbours moved to another place."""
    length = rng.randint(1, min(_LONGEST_BLOCK, len(moves)))
    start, goal = (rng.randint(0, len(moves) - length) for _ in range(2))
    rest = moves[:start] + moves[start + length :]
    return rest[:goal] + moves[start : start + length] + rest[goal:]


class _Forest:
    def __init__(self, line: ScaledLine, ray: Ray, last: Fraction, search: Search[Pattern], workers: int) -> None:
        self._ray, self._search, self._lock = ray, search, threading.Condition()
        self.tables = Tables(line, ray, last, search.deadline)
        self.workers = workers if self.tables.fast else 1
        self._trees = self._slices(last)
        self._ceiling: tuple[Any, Fraction] = (None, last)
        self._latest = self.tables.sequence(_first_sequence(line))  # what suits one slice often suits its neighbours

    def _slices(self, last: Fraction) -> list[_Tree]:
        """They meet at whole values of λ·grid, and grow with the cycle time."""
        trees, first, grid = list[_Tree](), self._ray.start, self.tables.grid
        # Along the ray, the cycle time is in proportion to λ + offset.
        offset = float(self._ray.cycle_time / self._ray.cycle_rate) if self._ray.cycle_rate else math.inf
        while first <= last:
            width = min(_SLICE_WIDTH * (float(first) + offset), float(last) - float(first))
            end = min(last, Fraction(math.floor(first * grid) + int(width * grid) + 1, grid))
            trees.append(_Tree(first, end))
            first = end if end < last else last + 1
        return trees

    def _last_of_interest(self) -> Fraction:
        with self._lock:
            if (best := self._search.objective) != self._ceiling[0] and best is not None:
                grid = self.tables.grid
                self._ceiling = (best, farey.below(best * grid, self.tables.denominators) / grid)
            return self._ceiling[1]

    def _take(self) -> _Tree | None:
        """The open slice with the fewest turns; the lower one counts for less, since it raises the bound."""
        ceiling = self._last_of_interest()
        self._trees = [tree for tree in self._trees if tree.depth and not tree.dropped]
        while self._trees and self._trees[-1].first > ceiling:
            self._trees.pop()
        if self._trees:
            self._search.raise_bound(self._trees[0].first)
        free = [(tree.turns * (2 + place), place) for place, tree in enumerate(self._trees) if not tree.taken]
        if not free:
            return None
        tree = self._trees[place := min(free)[1]]
        if len(self._trees) < self.workers and tree.turns > _PATIENT_TURNS and (branch := tree.split()):
            self._trees.insert(place, branch)
        return tree

    def _effort(self, tree: _Tree) -> int:
        n = self.tables.size
        return min(_FIRST_TURN << min(tree.turns, 30), _LONGEST_TURN) // (n * n * (1 if self.tables.fast else 100)) + n

    def _replant(self, tree: _Tree, weights: Any, room: Workspace) -> None:
        """Climb towards a sequence with a smaller tree, and start again with it if that pays."""
        rng, effort, n = random.Random(f"{tree.first} {tree.turns} {tree.last}"), self._effort(tree), self.tables.size
        width = max(_NARROWEST, min(_WIDEST, effort // (n * _TRIES)))

        def size(sequence: kernel.Sequence, width: int) -> float:
            nonlocal effort
            effort -= n * width
            estimate, pattern = self.tables.estimate(weights, sequence, room, width, rng.randrange(1, 2**30))
            if pattern:
                self._search.offer(pattern)
                effort = 0  # the slice shrinks
            return estimate

        known = {id(sequence): sequence for sequence in (tree.sequence, tree.candidate, self._latest)}.values()
        sizes = [(size(sequence, 4 * width), sequence) for sequence in known]
        in_use, (least, best) = sizes[0][0], min(sizes, key=lambda pair: pair[0])
        if in_use - tree.searched > 2 * effort or tree.searched > 2 * in_use:  # much is left, or the estimate is off
            while effort > 0 and not self._search.done:
                other = self.tables.sequence(_altered(best.move.tolist(), rng))
                # A second, finer look keeps a lucky sample from winning.
                if size(other, width) < least and (estimate := size(other, 4 * width)) < least:
                    least, best = estimate, other
        self._latest = tree.candidate = best
        if best is not tree.sequence and 1.3 * least < max(in_use - tree.searched, in_use / 4):
            tree.sequence, tree.depth, tree.searched = best, kernel.NONE, 0
            with self._lock:
                for branch in self._trees:
                    branch.dropped |= branch.whole is tree

    def _turn(self, tree: _Tree, last: Fraction, room: Workspace) -> None:
        weights = self.tables.slice(tree.first, last)
        if tree.stack is None:
            tree.sequence, tree.candidate, tree.stack = self._latest, self._latest, self.tables.stack()
        elif room.width and tree.turns >= _PATIENT_TURNS and not tree.whole:
            self._replant(tree, weights, room)
            if self._last_of_interest() < last:
                return
        effort = self._effort(tree)
        tree.depth, pattern = self.tables.search(weights, tree.sequence, tree.stack, room, tree.depth, effort)
        if pattern:
            self._search.offer(pattern)
        else:
            tree.turns += 1
            (tree.whole or tree).searched += effort

    def work(self) -> None:
        room, tree = self.tables.workspace(), None
        while not self._search.done:
            with self._lock:
                if tree:
                    tree.taken = False
                tree = self._take()
                if tree or not self._trees:
                    self._lock.notify_all()
                if not self._trees:
                    return
                if tree is None:
                    self._lock.wait(_POLL_SECONDS)
                    continue
                tree.taken, last = True, min(tree.last, self._last_of_interest())
            self._turn(tree, last, room)

    @property
    def exhausted(self) -> bool:
        return not self._trees


def minimise(line: ScaledLine, ray: Ray, last: Fraction, search: Search[Pattern], workers: int) -> bool:
    """Offer ever better patterns with λ up to `last`; `search` judges each by its least λ. True if none is left."""
    forest = _Forest(line, ray, last, search, workers)
    side_by_side([forest.work] * forest.workers, search.deadline)
    return forest.exhausted
