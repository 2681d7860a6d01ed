"""The least sets of tasks that could run at once, and would then need more than a capacity."""

from collections.abc import Mapping

from cpmodels.modelling.chains import members_of


def minimal_forbidden_sets(
    demands: Mapping[int, int], capacity: int, together: Mapping[int, int], most_steps: int
) -> list[list[int]] | None:
    """Return the sets that do not fit, but would without any one member; or `None` if that takes too many steps.

    Args:
        together: by task, the set of those with which it could run at once, as bits.
    """
    # A set grows by ever smaller demands. So once it does not fit, it would without any of its members.
    tasks = sorted(demands, key=demands.__getitem__)
    amounts = [demands[task] for task in tasks]
    smaller = [
        sum(1 << place for place in range(turn) if together[task] >> tasks[place] & 1)
        for turn, task in enumerate(tasks)
    ]
    found = []
    open_ends: list[tuple[tuple[int, ...], int, int]] = [((), capacity, (1 << len(tasks)) - 1)]
    steps = 0
    while open_ends:
        members, room, candidates = open_ends.pop()
        places = list(members_of(candidates))
        steps += len(places)
        if steps > most_steps:
            return None
        still_to_come = sum(amounts[place] for place in places)
        for place in places:
            if still_to_come <= room:
                break
            still_to_come -= amounts[place]
            grown = (*members, tasks[place])
            if amounts[place] > room:
                found.append(list(grown))
            else:
                open_ends.append((grown, room - amounts[place], candidates & smaller[place]))
    return found
