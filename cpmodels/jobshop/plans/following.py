"""People's lists that follow the machines' lists, with as few changes as will do."""

from collections import defaultdict, deque
from collections.abc import Collection, Sequence
from itertools import chain, pairwise


class _Turns:
    """Gives the operations their turns one by one.

    Attributes:
        turn: by operation that has one, its turn.
    """

    def __init__(self, must_follow: Sequence[Sequence[int]], lists: Sequence[Sequence[int]]) -> None:
        self.turn: dict[int, int] = {}
        self._must_follow = must_follow
        self._stepped_back: list[int] = []
        self._queues_of = defaultdict[int, list[deque[int]]](list)  # by operation, what is left of its lists
        for queue in map(deque, lists):
            for operation in queue:
                self._queues_of[operation].append(queue)

    def _awaited(self, operation: int) -> int | None:
        others = chain(self._must_follow[operation], (queue[0] for queue in self._queues_of[operation]))
        return next((other for other in others if other not in self.turn and other != operation), None)

    def circle_from(self, first: int) -> list[int]:
        """Return the circle of waiting operations that is reached from the `first`, or else one that awaits nothing."""
        path = {first: 0}
        last = first
        while (other := self._awaited(last)) is not None:
            if other in path:
                return list(path)[path[other] :]
            path[other] = len(path)
            last = other
        return [last]

    def may_go(self, operation: int) -> bool:
        return all(other in self.turn for other in self._must_follow[operation])

    def heads_a_list(self, operation: int) -> bool:
        return any(queue[0] == operation for queue in self._queues_of[operation])

    def step_back(self, operation: int) -> None:
        """Let others pass the operation in the lists that it heads, until it can go."""
        queues = self._queues_of[operation]
        self._queues_of[operation] = [queue for queue in queues if queue[0] != operation]
        for queue in queues:
            if queue[0] == operation:
                queue.popleft()
        self._stepped_back.append(operation)

    def give(self, operation: int) -> None:
        self.turn[operation] = len(self.turn)
        for queue in self._queues_of[operation]:
            queue.remove(operation)
        for other in self._stepped_back:
            if other not in self.turn and self._awaited(other) is None:
                self.give(other)


def following(
    before: Sequence[Sequence[int]],
    leading: Sequence[Sequence[int]],
    lists: Sequence[Sequence[int]],
    moved: Collection[int],
) -> list[list[int]]:
    """Return the lists in an order that agrees with the `leading` sequences and the predecessors, if those agree.

    An operation changes its place in a list only where they would deadlock. One that was `moved` is the first to do so.
    """
    must_follow = [list(others) for others in before]
    for sequence in leading:
        for earlier, later in pairwise(sequence):
            must_follow[later].append(earlier)
    turns = _Turns(must_follow, lists)
    for operation in range(len(before)):
        while operation not in turns.turn:
            circle = turns.circle_from(operation)
            free = [one for one in circle if turns.may_go(one)]
            if not free:
                return [list(own) for own in lists]
            free_and_moved = [one for one in free if one in moved]
            in_the_way = [one for one in circle if one in moved and turns.heads_a_list(one)]
            if in_the_way and not free_and_moved:
                turns.step_back(in_the_way[0])
            else:
                turns.give((free_and_moved or free)[0])
    return [sorted(own, key=turns.turn.__getitem__) for own in lists]
