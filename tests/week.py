"""What a floor books if it follows a plan."""


def bookings(times, now):
    """`times` has by operation its machine, its start and its end."""
    return [
        (name, machine, start, end if end <= now else None)
        for name, (machine, start, end) in times.items()
        if start < now or end <= now
    ]


def times_of(result, late=()):
    """Return what `bookings` takes, for a result's own plan with these operations late."""
    check = result.evaluation
    late = [name for name in late if name in check.starts()]
    machine_of = {name: machine for machine in result.problem.machines for name in result.plan.sequences[machine]}
    starts, ends = check.starts(late), check.ends(late)
    return {name: (machine, starts[name], ends[name]) for name, machine in machine_of.items() if machine != "(waiting)"}


def played_on(times, result, late, now):
    """Return the times of all work, if the floor follows this result from `now` on."""
    begun = {name for name, *_ in bookings(times, now)}
    ahead = times_of(result, late)
    times = dict(times)
    for name, (machine, start, end) in ahead.items():
        times[name] = (machine, times[name][1] if name in begun else start, end)
    return times
