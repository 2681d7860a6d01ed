"""Exhaustive search, straight from the definitions. It shares no code with the product."""

from fractions import Fraction
from itertools import combinations, pairwise, permutations, product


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


def hoist_orders(line):
    return [(0, *rest) for rest in permutations(range(1, len(line.moves)))]


def hoist_regions(line):
    """For each order, its circuits as (time, delays, wraps): time + delays·R ≤ wraps·T."""
    for order in hoist_orders(line):
        arcs = [(a, b, line.moves[a] + line.travel[a + 1][b], 1, b == 0) for a, b in pairwise([*order, 0])]
        for i, tank in enumerate(line.tanks, 1):
            wraps = order.index(i) < order.index(i - 1)
            arcs.append((i - 1, i, line.moves[i - 1] + tank.min, 1, wraps))
            if tank.max is not None:
                arcs.append((i, i - 1, -line.moves[i - 1] - tank.max, 0, -wraps))
        yield {tuple(sum(arc[k] for arc in circuit) for k in (2, 3, 4)) for circuit in circuits(arcs)}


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
