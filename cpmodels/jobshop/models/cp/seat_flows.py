"""Shares of people in CP-SAT. Seats flow from one operation to the next, so the model does not tell them apart."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import permutations
from typing import NamedTuple

from cpmodels.backends import cpsat
from cpmodels.jobshop.data.people import SEATS, Role
from cpmodels.jobshop.models.cp.variables import Variables
from cpmodels.shops.scaled import Seats, Sitting


class Hold(NamedTuple):
    """If the `literal` is true, the `operation` holds some machine or resource in this `role`."""

    operation: int
    literal: cpsat.Variable
    role: Role


class SeatFlow:
    """The seats of one person. Each hold gets its own from earlier holds, or from those that nobody has had yet."""

    def __init__(
        self,
        variables: Variables,
        resource: int,
        holds: Sequence[Hold],
        handover: Callable[[Hold, Hold], cpsat.Variable | None],
    ) -> None:
        """`handover` gives the literal that makes the second hold wait for the first, or `None` if it cannot."""
        cp = variables.cp
        self._resource = resource
        self._holds = holds
        self._first = variables.shop.people.first.get(resource, {})
        self._block = math.gcd(SEATS, *(hold.role.seats for hold in holds))  # seats move in blocks of so many
        sizes = [hold.role.seats // self._block for hold in holds]
        self._inflows = defaultdict[int, dict[int, cpsat.Variable]](dict)  # by the taker's and the giver's index
        outflows = defaultdict(list)
        for (giver, one), (taker, other) in permutations(enumerate(holds), 2):
            variables.deadline.check()
            most = min(sizes[giver], sizes[taker])
            if one.operation == other.operation:
                if one.role.in_run or other.role.in_setup:
                    continue
                flow = cp.new_int_var(0, most, "")
                if one.operation in self._first:  # the judge gives both of its roles the same seats
                    cp.add(flow == most).only_enforce_if([one.literal, other.literal])
            else:
                waits = None if other.operation in self._first else handover(one, other)
                if waits is None:
                    continue
                flow = cp.new_int_var(0, most, "")
                cp.add(flow <= most * waits)
            self._inflows[taker][giver] = flow
            outflows[giver].append(flow)
        fresh = [cp.new_int_var(0, size, "") for size in sizes]
        cp.add(sum(fresh) <= SEATS // self._block)
        for index, hold in enumerate(holds):
            cp.add(fresh[index] + sum(self._inflows[index].values()) == sizes[index] * hold.literal)
            cp.add(sum(outflows[index]) <= sizes[index] * hold.literal)

    def seats(self, solution: cpsat.Solution, rank: Callable[[int], int]) -> dict[Sitting, Seats]:
        """Return the seats in a solution, in which each operation has this `rank`."""
        holds = self._holds
        chosen = [index for index, hold in enumerate(holds) if solution(hold.literal)]
        chosen.sort(key=lambda index: (rank(holds[index].operation), holds[index].role.in_run))
        fixed = {
            index: self._first[holds[index].operation][: holds[index].role.seats]
            for index in chosen
            if holds[index].operation in self._first
        }
        fresh = [seat for seat in range(SEATS) if not any(seat in seats for seats in fixed.values())]
        left: dict[int, list[int]] = {}  # by hold, the seats that it has not passed on
        found = {}
        for index in chosen:
            operation, _, role = holds[index]
            seats = []
            for giver, flow in self._inflows[index].items():
                seats += [left[giver].pop(0) for _ in range(self._block * solution(flow))]
            if index in fixed:
                seats = list(fixed[index])
            seats += [fresh.pop(0) for _ in range(role.seats - len(seats))]
            left[index] = sorted(seats)
            found[Sitting(operation, self._resource, role.in_run)] = tuple(left[index])
        return found
