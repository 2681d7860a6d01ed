"""Exhaustive search, straight from the definitions. It shares no code with the product."""

from collections import Counter, defaultdict
from fractions import Fraction
from itertools import combinations, count, pairwise, permutations, product


def scenarios(names, budget):
    return [set(late) for late in combinations(names, min(budget, len(names)))]


def makespan(shop, sequences, late):
    """None if the plan deadlocks."""
    modes = {(step.name, mode.machine): mode for step in shop.operations for mode in step.modes}
    length = {
        n: modes[n, m].duration + modes[n, m].deviation * (n in late) for m, names in sequences.items() for n in names
    }
    chains = [*sequences.values(), *([step.name for step in job.operations] for job in shop.jobs)]
    waits = {name: [a for chain in chains for a, b in pairwise(chain) if b == name] for name in length}
    ends = {}
    while ready := [name for name in length if name not in ends and all(other in ends for other in waits[name])]:
        ends |= {name: length[name] + max((ends[other] for other in waits[name]), default=0) for name in ready}
    return max(ends.values()) if len(ends) == len(length) else None


def jobshop_plans(shop):
    for modes in product(*(step.modes for step in shop.operations)):
        on = {m: [step.name for step, mode in zip(shop.operations, modes) if mode.machine == m] for m in shop.machines}
        for orders in product(*map(permutations, on.values())):
            if makespan(shop, sequences := dict(zip(on, orders)), ()) is not None:
                yield sequences


def worst_makespan(shop, sequences, budget):
    return max(makespan(shop, sequences, late) for late in scenarios([step.name for step in shop.operations], budget))


def best_makespan(shop, budget):
    best = None
    for plan in jobshop_plans(shop):
        if best is None or makespan(shop, plan, ()) < best:
            worst = worst_makespan(shop, plan, budget)
            best = worst if best is None else min(best, worst)
    return best


def circuits(arcs):
    """All simple circuits, as lists of arcs. An arc begins with its two ends."""

    def extend(path):
        if path[-1][1] == path[0][0]:
            yield path
            return
        for arc in arcs:
            if arc[0] == path[-1][1] and arc[0] > path[0][0] and all(arc[0] != earlier[0] for earlier in path):
                yield from extend([*path, arc])

    return (circuit for arc in arcs for circuit in extend([arc]))


def fixed_arcs(shop):
    arcs = [(step.name, step.name, 1) for step in shop.operations]
    arcs += [(a.name, b.name, 0) for job in shop.jobs for a, b in pairwise(job.operations)]
    arcs += [(arc.source, arc.target, arc.height) for arc in shop.arcs]
    if shop.wip:
        arcs += [(a.operations[-1].name, b.operations[0].name, shop.wip) for a in shop.jobs for b in shop.jobs]
    return arcs


def cycle_time(arcs, modes, budget):
    """None if a circuit has no positive height."""
    worst, lowest = 0, {}
    for a, b, height in arcs:
        lowest[a, b] = min(height, lowest.get((a, b), height))
    for circuit in circuits([(*pair, height) for pair, height in lowest.items()]):
        if (height := sum(arc[2] for arc in circuit)) <= 0:
            return None
        on = [modes[arc[0]] for arc in circuit]
        deviations = sorted((mode.deviation for mode in on), reverse=True)
        worst = max(worst, Fraction(sum(mode.duration for mode in on) + sum(deviations[:budget]), height))
    return worst


def best_cycle_time(shop, budget):
    best = None

    def fix(arcs, pairs, modes):
        nonlocal best
        value = cycle_time(arcs, modes, budget)
        if value is None or (best is not None and value >= best):
            return
        if not pairs:
            best = value
            return
        a, b = pairs[0]
        for shift in sorted(range(-6, 8), key=abs):
            fix([*arcs, (a, b, shift), (b, a, 1 - shift)], pairs[1:], modes)

    for chosen in product(*(step.modes for step in shop.operations)):
        modes = {step.name: mode for step, mode in zip(shop.operations, chosen)}
        pairs = [(a, b) for a, b in combinations(modes, 2) if modes[a].machine == modes[b].machine is not None]
        fix(fixed_arcs(shop), pairs, modes)
    return best


def _fits_the_tanks(line, order, laps):
    """Counts the parts of each step at every moment between two moves."""
    for now in range(len(order)):
        held, latest_first = Counter(), [*order[: now + 1][::-1], *order[:now:-1]]
        for i, tank in enumerate(line.tanks, 1):
            held[tank.tank or i] += laps[i - 1] + (latest_first.index(i - 1) < latest_first.index(i))
            if held[tank.tank or i] > tank.capacity:
                return False
    return True


def hoist_patterns(line):
    orders = [(0, *rest) for rest in permutations(range(1, len(line.moves)))]
    every = product(orders, product(*(range(tank.capacity) for tank in line.tanks)))
    return [(order, laps) for order, laps in every if _fits_the_tanks(line, order, laps)]


def hoist_windows(line, order, laps):
    """Each window with the moves that fill and empty it, and the cycles' ends between those."""
    for i, tank in enumerate(line.tanks, 1):
        yield tank, i - 1, i, laps[i - 1] + (order.index(i) < order.index(i - 1))
    if line.load:
        yield line.load, len(line.tanks), 0, 1


def hoist_regions(line):
    """For each order and laps, the circuits as (time, delays, wraps): time + delays·R ≤ wraps·T."""
    for order, laps in hoist_patterns(line):
        arcs = [(a, b, line.moves[a] + line.travel[a + 1][b], 1, b == 0) for a, b in pairwise([*order, 0])]
        for tank, fills, empties, wraps in hoist_windows(line, order, laps):
            arcs.append((fills, empties, line.moves[fills] + tank.min, 1, wraps))
            if tank.max is not None:
                arcs.append((empties, fills, -line.moves[fills] - tank.max, 0, -wraps))
        yield {tuple(sum(arc[k] for arc in circuit) for k in (2, 3, 4)) for circuit in circuits(arcs)}


def follow_parts(line, plan, delay=lambda: 0):
    """Sends parts through the line one cycle apart, each by its own clock, and checks the hoist and every tank."""
    period, moves, stays = plan.cycle_time, [], defaultdict(list)
    for part in range(2 * len(line.tanks) + sum(plan.laps) + 3):
        lifted = part * period
        for move, tank in enumerate([*line.tanks, line.load]):
            dropped = lifted + line.moves[move] + delay()
            moves.append((lifted, dropped, move))
            following = (move + 1) % len(line.moves)
            starts = (plan.starts[following] + cycle * period for cycle in count(lifted // period))
            lifted = next(start for start in starts if start > lifted) + (*plan.laps, 0)[move] * period
            if tank:
                assert tank.min <= lifted - dropped <= (lifted if tank.max is None else tank.max)
                stays[tank.tank or move, tank.capacity].append((dropped, lifted))
    steady = len(line.moves) * period + sum(plan.laps) * period  # by then the line is full
    for (start, end, move), (due, _, following) in pairwise(sorted(moves)):
        assert (
            end + line.travel[move + 1][following] <= due
            or not steady <= start < steady + period
            or due > steady + period
        )
    for (_, capacity), spans in stays.items():
        assert all(sum(a <= time <= b for a, b in spans) <= capacity for time, _ in spans)


def _fits(region, robustness, period):
    return all(time + delays * robustness <= wraps * period for time, delays, wraps in region)


def least_cycle_time(regions, robustness):
    ends = [
        (r, max(Fraction(time + delays * robustness, wraps) for time, delays, wraps in r if wraps > 0)) for r in regions
    ]
    return min((period for region, period in ends if _fits(region, robustness, period)), default=None)


def most_robustness(regions, period):
    ends = [(r, min(Fraction(wraps * period - time, delays) for time, delays, wraps in r if delays)) for r in regions]
    return max((most for region, most in ends if most >= 0 and _fits(region, most, period)), default=None)
