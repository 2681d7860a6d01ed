"""Plays the hoists' programs through ten cycles, part by part. It knows only the lines and the printed rows."""

from itertools import combinations, pairwise

CYCLES = 10


def journeys(recipes, rows, cycle_time, robustness):
    """Yield each part that enters: its recipe, and the start of each of its moves. Each soak must keep its window."""
    row_of = {(row["part"], row["move"]): row for row in rows}
    for cycle in range(-CYCLES - len(rows), CYCLES):
        for part, line in enumerate(recipes, 1):
            starts = [cycle * cycle_time + row_of[part, 0]["start"]]
            for move, tank in enumerate(line.tanks):
                soak = row_of[part, move]["soak"]
                assert tank.min + robustness <= soak and (tank.max is None or soak <= tank.max), "a broken window"
                starts.append(starts[-1] + line.moves[move] + soak)
                assert starts[-1] % cycle_time == row_of[part, move + 1]["start"], "no hoist comes for the part"
            yield line, starts


def check_tanks(line, parts):
    stays = {}
    for recipe, starts in parts:
        for step, tank in enumerate(line.tanks, 1):
            lowered = starts[step - 1] + recipe.moves[step - 1]
            stays.setdefault((tank.tank or step, tank.capacity), []).append((lowered, starts[step]))
    for (tank, capacity), own in stays.items():
        for moment, _ in own:
            assert sum(since <= moment <= until for since, until in own) <= capacity, f"tank {tank} is overfull"


def check_loading(line, parts, cycle_time, robustness):
    entries = sorted(starts[0] for _, starts in parts)
    exits = sorted(starts[-1] + recipe.moves[-1] for recipe, starts in parts)
    for lowered, following in pairwise(exits):
        if 0 <= lowered < (CYCLES - 2) * cycle_time:
            lifted = min(entry for entry in entries if entry >= lowered)
            assert line.load.min + robustness <= lifted - lowered <= (line.load.max or lifted), "a broken window"
            assert lifted < following, "the loading station is overfull"


def way_of(line, parts, zone, robustness):
    """Return a hoist's stops as (time, station). It must have time to get from each to the next."""
    moves = sorted((starts[move], starts[move] + recipe.moves[move], move) for recipe, starts in parts for move in zone)
    for (_, end, move), (start, _, following) in pairwise(moves):
        assert end + line.travel[move + 1][following] + robustness <= start, "a hoist is in two places"
    return [stop for start, end, move in moves for stop in ((start, move), (end, move + 1))]


def check_apart(line, one, other, clearance):
    """Between its stops a hoist keeps to a straight way. The stations must lie along the track from station 0."""

    def position(way, time):
        for (since, origin), (until, goal) in pairwise(way):
            if since <= time <= until and since < until:
                here, there = line.travel[0][origin], line.travel[0][goal]
                return here + (there - here) * (time - since) / (until - since)
        return None

    one, other = ([stop for stop in way if stop[0] >= 0] for way in (one, other))
    positions = [(position(one, time), position(other, time)) for time, _ in one + other]
    sides = {ours < theirs for ours, theirs in positions if None not in (ours, theirs) and ours != theirs}
    assert len(sides) == 1, "a hoist passes another"
    for time, station in one:
        assert all(abs(time - when) >= clearance for when, where in other if where == station), "too close"


def play(recipes, result, *, robustness=0, clearance=0):
    """`recipes` has a line for each part of a cycle."""
    rows = result.evaluation._rows()
    line = recipes[0]
    parts = list(journeys(recipes, rows, result.objective, robustness))
    check_tanks(line, parts)
    if line.load:
        check_loading(line, parts, result.objective, robustness)
    hoists = {row["hoist"] for row in rows}
    ways = [way_of(line, parts, {row["move"] for row in rows if row["hoist"] == hoist}, robustness) for hoist in hoists]
    for one, other in combinations(ways, 2):
        check_apart(line, one, other, clearance)
