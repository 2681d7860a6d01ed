"""Work under way does not wait for someone who is away, if another may do it."""

from collections.abc import Collection, Sequence

from cpmodels.core.replanned import StandIn, hours_of
from cpmodels.planning.remainder.crews import replaced
from cpmodels.planning.remainder.progress import Progress
from cpmodels.planning.remainder.replay import Replay
from instances.crews import has_room
from instances.relays import Party
from instances.resources import RUN, SETUP
from instances.values import Time


def _end_with(progress: Progress, replay: Replay, name: str, people: Sequence[Party]) -> Time | None:
    """Return when the work would end with these people if it is late, or `None` if they are never in together."""
    account = replay.account(name)
    hours = progress.hours(progress.states[name].machine, people)
    if not has_room(hours, account.room):
        return None
    left = account.setup_left() + max(0, account.run_left(extra=account.mode.deviation))
    return hours.finish(progress.now, left)


def _is_away(progress: Progress, name: str, person: str, until: Time) -> bool:
    """Return whether the person has an absence before that time, which the old plan has not allowed for."""
    old = progress.old
    if old.memo.hours == hours_of(progress.shop):
        return False
    planned_end = old.work[name].end if name in old.work else 0
    absences = progress.resources[person].closed
    return any(start < until and end > max(progress.now, planned_end) for start, end in absences)


def stand_in_for(progress: Progress, replay: Replay, name: str, person: str, busy: Collection[str]) -> StandIn | None:
    """Return who takes over the run of work under way from this person, if that one is away and another is sooner."""
    crew = replay.crews[name]
    needs = [need for need in progress.operations[name].needs if need.during != SETUP and person in need.one_of]
    able = [one for one in (needs[0].one_of if needs else ()) if all(one in need.one_of for need in needs)]
    free = [one for one in able if one not in busy and one not in crew.names()]
    if not free or person not in crew.during(RUN):
        return None
    own_end = _end_with(progress, replay, name, crew.parties(RUN))
    if own_end is None or not _is_away(progress, name, person, own_end):
        return None
    best = None
    for one in free:
        setting_up = replaced(crew.parties(SETUP), person, one)
        running = replaced(crew.parties(RUN), person, one)
        if not all(map(progress.parties.is_party, [*setting_up, *running])):
            continue
        end = _end_with(progress, replay, name, running)
        can_set_up = has_room(progress.hours(progress.states[name].machine, setting_up), 0)
        if end is not None and end < own_end and can_set_up:
            best = StandIn(name, person, one, progress.now)
            own_end = end
    return best
