"""Howard's policy iteration, and the search for a circuit that late operations make too long.

This is a kernel: see `runtime.compiled`. A *policy* picks one arc out of each node, so that each node leads to one
circuit. Howard's algorithm changes the policy until no node could lead to a circuit of a greater ratio.
"""

import heapq
import math
from typing import NamedTuple, TypeAlias

from cpmodels.runtime.arrays import Floats, Integers

Numbers: TypeAlias = Integers | list[int]  # a list where the kernel runs as Python

ALLOCATES = True

NO_ARC = -1
_UNSEEN = -1


class Adjacency(NamedTuple):
    """A graph. The arcs that leave node v are numbered from `first[v]` up to `first[v + 1]`, and each has a `head`."""

    first: Numbers
    head: Numbers


class Labels(NamedTuple):
    """What Howard's algorithm knows of each node.

    Attributes:
        policy: the arc that the node follows, or `NO_ARC`.
        numerator, denominator: the ratio of the circuit that this leads to. Without one it is -1/0, below all others.
        potential: the sum of denominator × length - numerator × height over the way there. Without a circuit, that
            is the sum of the heights.
    """

    policy: Numbers
    numerator: Numbers
    denominator: Numbers
    potential: Numbers


class Limits(NamedTuple):
    """How large the parts of a ratio may be, if no potential is to overflow."""

    numerator: int
    denominator: int


NO_LIMITS = Limits(0, 0)


def evaluate_policy(graph: Adjacency, length: Numbers, height: Numbers, labels: Labels, limits: Limits) -> bool:
    """Give each node the ratio and the potential that follow from the policy. Return false if a ratio is too large."""
    head = graph.head
    policy, numerator, denominator, potential = labels
    seen_from = policy.copy()  # by node, the origin of the walk that met it first
    for node in range(len(policy)):
        seen_from[node] = node if policy[node] == NO_ARC else _UNSEEN
    trail = policy.copy()  # the nodes of one walk that still need their labels

    for origin in range(len(policy)):
        node = origin
        count = 0
        while seen_from[node] == _UNSEEN:
            seen_from[node] = origin
            trail[count] = node
            count += 1
            node = head[policy[node]]

        if count and seen_from[node] == origin:
            # The walk has closed a new circuit. Its root is its least node, so a circuit that stays keeps its labels.
            root = node
            total_length = 0
            total_height = 0
            while True:
                count -= 1
                member = trail[count]
                root = min(root, member)
                total_length += length[policy[member]]
                total_height += height[policy[member]]
                if member == node:
                    break
            divisor = math.gcd(total_length, total_height)
            numerator[root] = total_length // divisor
            denominator[root] = total_height // divisor
            potential[root] = 0
            is_limited = limits.numerator != 0
            if is_limited and (abs(numerator[root]) > limits.numerator or denominator[root] > limits.denominator):
                return False
            # The rest of the circuit goes back on the trail, such that it ends just before the root.
            node = head[policy[root]]
            while node != root:
                trail[count] = node
                count += 1
                node = head[policy[node]]

        for index in range(count - 1, -1, -1):
            node = trail[index]
            arc = policy[node]
            successor = head[arc]
            top = numerator[successor]
            bottom = denominator[successor]
            numerator[node] = top
            denominator[node] = bottom
            potential[node] = potential[successor] + bottom * length[arc] - top * height[arc]
    return True


def improve_policy(graph: Adjacency, length: Numbers, height: Numbers, labels: Labels, backwards: bool) -> bool:
    """Let each node in turn take the arc to the best ratio, and then the best potential. Return whether any changed."""
    first, head = graph
    policy, numerator, denominator, potential = labels
    improved = False
    for step in range(len(policy)):
        node = len(policy) - 1 - step if backwards else step
        for arc in range(first[node], first[node + 1]):
            successor = head[arc]
            top = numerator[successor]
            bottom = denominator[successor]
            gain = top * denominator[node] - numerator[node] * bottom
            if gain < 0:
                continue
            new_potential = potential[successor] + bottom * length[arc] - top * height[arc]
            if gain > 0 or new_potential > potential[node]:
                policy[node] = arc
                numerator[node] = top
                denominator[node] = bottom
                potential[node] = new_potential
                improved = True
    return improved


def howard(graph: Adjacency, length: Numbers, height: Numbers, labels: Labels, limits: Limits) -> bool:
    """Improve the policy until each node leads to the best circuit of positive height that it can reach.

    Return false if that was given up, because a ratio was beyond the limits.
    """
    backwards = True
    while improve_policy(graph, length, height, labels, backwards):
        if not evaluate_policy(graph, length, height, labels, limits):
            return False
        backwards = not backwards
    return True


def overrun(graph: Adjacency, slack: Numbers, delay: Numbers, source: int, budget: int, stop: Integers) -> list[int]:
    """Return up to `budget` nodes whose delays exceed the slack of a circuit through `source`, if there are any.

    A path's distance is its slack less its delays, and no arc's slack is negative. Each round allows one more delay,
    and repairs the distances as Dijkstra's algorithm would. The answer means nothing once `stop` is set.
    """
    first, head = graph
    largest_delay = max(delay)
    distance = delay.copy()
    for node in range(len(delay)):
        distance[node] = budget * largest_delay + 1

    # Paths share their lists of late nodes. Link k stands for `late_node[k]` and for all of `earlier_link[k]`.
    # Link 0 is the empty list.
    late_node = [source]
    earlier_link = [0]
    # An entry is a path: its distance, its last node and its link. From `slack`, numba takes the distance's type.
    heap = [(slack[0] * 0, source, 0)]
    for delays_left in range(budget, -1, -1):
        if stop[0]:
            break
        next_round = heap[:0]  # an empty slice, unlike [], has a type that numba knows
        while heap:
            so_far, node, link = heapq.heappop(heap)
            if so_far >= distance[node] or so_far >= delays_left * largest_delay:
                continue
            if node == source and so_far < 0:
                late = late_node[:0]
                while link:
                    late.append(late_node[link])
                    link = earlier_link[link]
                return late
            distance[node] = so_far
            link_if_late = len(late_node)
            late_node.append(node)
            earlier_link.append(link)
            for arc in range(first[node], first[node + 1]):
                if_on_time = so_far + slack[arc]
                if if_on_time < distance[head[arc]]:
                    heapq.heappush(heap, (if_on_time, head[arc], link))
                if_late = if_on_time - delay[node]
                if delay[node] and if_late < distance[head[arc]]:
                    next_round.append((if_late, head[arc], link_if_late))
        heap = next_round
        heapq.heapify(heap)
    return late_node[:0]


def sampled_ratios(
    graph: Adjacency, height: Numbers, lag: Numbers, samples: Integers, labels: Labels, ratios: Floats
) -> None:
    """Fill in the greatest ratio for each sample, a row of lengths by node. Each starts from the last policy."""
    first, head = graph
    length = head.copy()
    for sample in range(len(ratios)):
        for node in range(len(first) - 1):
            for arc in range(first[node], first[node + 1]):
                length[arc] = lag[arc] + samples[sample, node]
        evaluate_policy(graph, length, height, labels, NO_LIMITS)
        howard(graph, length, height, labels, NO_LIMITS)
        for node in range(len(first) - 1):
            if labels.denominator[node]:
                ratios[sample] = max(ratios[sample], labels.numerator[node] / labels.denominator[node])
