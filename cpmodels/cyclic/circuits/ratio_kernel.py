"""Howard's policy iteration, and the search for a circuit that late operations make too long.

A kernel: see `runtime.compiled`. The arcs that leave node v are numbered from `first[v]` up to `first[v + 1]`.
"""

import heapq
import math
from typing import Any, NamedTuple, TypeAlias

Array: TypeAlias = Any

ALLOCATES = True
STOP = -1


class Labels(NamedTuple):
    """By node: the arc that it follows, the ratio of the circuit that this leads to, and its potential."""

    policy: Array
    numerator: Array
    denominator: Array
    potential: Array


def settle(head: Array, length: Array, height: Array, labels: Labels, room: tuple[int, int]) -> bool:
    """Give each node the ratio of the circuit that its policy leads to, and its potential. False on overflow.

    A node whose policy leads to `STOP` has the ratio -1/0, below all others; its potential is then a sum of heights.
    """
    policy, numerator, denominator, potential = labels
    seen, trail = policy.copy(), policy.copy()
    for node in range(len(policy)):
        seen[node] = node if policy[node] == STOP else -1
    for origin in range(len(policy)):
        node, count = origin, 0
        while seen[node] < 0:
            seen[node], trail[count] = origin, node
            node, count = head[policy[node]], count + 1
        if count and seen[node] == origin:
            # A new circuit. Its least node is its root, so that a circuit that stays keeps its potentials.
            root, total_length, total_height, entry = node, 0, 0, count
            while entry == count or trail[entry] != node:
                entry -= 1
                root = min(root, trail[entry])
                total_length += length[policy[trail[entry]]]
                total_height += height[policy[trail[entry]]]
            divisor = math.gcd(total_length, total_height)
            numerator[root], denominator[root], potential[root] = total_length // divisor, total_height // divisor, 0
            if room[0] and (abs(numerator[root]) > room[0] or denominator[root] > room[1]):
                return False
            node = head[policy[root]]
            count = entry
            while node != root:
                trail[count] = node
                node, count = head[policy[node]], count + 1
        for index in range(count - 1, -1, -1):
            node = trail[index]
            arc = policy[node]
            top, bottom = numerator[head[arc]], denominator[head[arc]]
            numerator[node], denominator[node] = top, bottom
            potential[node] = potential[head[arc]] + bottom * length[arc] - top * height[arc]
    return True


def howard(first: Array, head: Array, length: Array, height: Array, labels: Labels, room: tuple[int, int]) -> bool:
    """Improve the policy until each node leads to the best circuit of positive height that it can reach."""
    policy, numerator, denominator, potential = labels
    backwards = True
    while True:
        improved = False
        for step in range(len(policy)):
            node = len(policy) - 1 - step if backwards else step
            for arc in range(first[node], first[node + 1]):
                top, bottom = numerator[head[arc]], denominator[head[arc]]
                gain = top * denominator[node] - numerator[node] * bottom
                if gain >= 0:
                    value = potential[head[arc]] + bottom * length[arc] - top * height[arc]
                    if gain > 0 or value > potential[node]:
                        policy[node], numerator[node], denominator[node], potential[node] = arc, top, bottom, value
                        improved = True
        if not improved:
            return True
        if not settle(head, length, height, labels, room):
            return False
        backwards = not backwards


def overrun(first: Array, head: Array, slack: Array, delay: Array, source: int, budget: int, stop: Array) -> list[Any]:
    """Up to `budget` nodes whose delays exceed the slack of a circuit through `source`; none if there are none.

    Slacks are not negative. Each round allows one more delay and repairs the distances as Dijkstra would. The
    answer means nothing once `stop` is set.
    """
    largest = max(delay)
    distance = delay.copy()
    for node in range(len(delay)):
        distance[node] = budget * largest + 1
    late, earlier = [source], [0]  # label k is node late[k] and the label earlier[k]; label 0 is "nobody"
    heap = [(slack[0] * 0, source, 0)]
    for left in range(budget, -1, -1):
        if stop[0]:
            break
        following = heap[:0]
        while heap:
            spent, node, trace = heapq.heappop(heap)
            if spent >= distance[node] or spent >= left * largest:
                continue
            if node == source and spent < 0:
                nodes = late[:0]
                while trace:
                    nodes.append(late[trace])
                    trace = earlier[trace]
                return nodes
            distance[node] = spent
            late.append(node)
            earlier.append(trace)
            for arc in range(first[node], first[node + 1]):
                reached = spent + slack[arc]
                if reached < distance[head[arc]]:
                    heapq.heappush(heap, (reached, head[arc], trace))
                if delay[node] and reached - delay[node] < distance[head[arc]]:
                    following.append((reached - delay[node], head[arc], len(late) - 1))
        heap = following
        heapq.heapify(heap)
    return late[:0]


def sampled_ratios(first: Array, head: Array, height: Array, samples: Array, labels: Labels, ratios: Array) -> None:
    """The greatest ratio for each row of lengths by node, from the policy of the row before."""
    length = head.copy()
    for sample in range(len(ratios)):
        for node in range(len(first) - 1):
            for arc in range(first[node], first[node + 1]):
                length[arc] = samples[sample, node]
        settle(head, length, height, labels, (0, 0))
        howard(first, head, length, height, labels, (0, 0))
        for node in range(len(first) - 1):
            if labels.denominator[node]:
                ratios[sample] = max(ratios[sample], labels.numerator[node] / labels.denominator[node])
