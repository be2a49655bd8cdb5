"""Track numbers that stay as they were: always in the past, and later where they can."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from cpmodel.engine import Solution
from cpmodel.railway import Timetable, Visit, find_conflicts
from cpmodel.scheduling.translation import AtStation, OnSection, Translation

# A time, and a place in the order of that second.
Moment = tuple[int, float]
# A train, a station, and which of its visits there.
Key = tuple[str, str, int]


class _Stay(NamedTuple):
    """A unit on a station track. Between two of its trains it covers a visit of each."""

    claimed: Moment
    freed: Moment
    arrival_s: int
    visits: list[Key]


def with_old_tracks(
    translation: Translation, solution: Solution, new: Timetable, old: Timetable
) -> Timetable:
    before = {key: visit.track for key, visit in keyed(old)}
    numbers: dict[Key, int] = {}
    for resource, stays in _stays(translation, solution).items():
        stays.sort()
        wishes = [before.get(stay.visits[0]) if stay.visits else None for stay in stays]
        tracks = translation.places[resource].tracks
        given = _numbered(stays, wishes, tracks, new.scenario.settings.now or 0)
        numbers |= {key: n for stay, n in zip(stays, given, strict=False) for key in stay.visits}
    visits = (_moved(new, visit, numbers.get(key)) for key, visit in keyed(new))
    return _back_on_old_tracks(Timetable(new.scenario, tuple(visits)), old)


def _moved(timetable: Timetable, visit: Visit, track: int | None) -> Visit:
    if track in (None, visit.track):
        return visit
    kinds = timetable.scenario.network.stations[visit.station].track_kinds()
    kind = visit.track_kind and next(kind for kind in kinds if track in kinds[kind])
    return visit.model_copy(update={"track": track, "track_kind": kind})


def _back_on_old_tracks(new: Timetable, old: Timetable) -> Timetable:
    """Undo needless changes of track, at each place where all of them can be undone."""
    before, kept = dict(keyed(old)), set[frozenset[str]]()
    for _ in range(2):
        visits = []
        for (key, visit), onward in zip(keyed(new), [*new.visits[1:], None], strict=True):
            was, update = before.get(key, visit), dict[str, object]()
            if was.track and visit.track not in (None, was.track) and {visit.station} not in kept:
                update |= {"track": was.track, "track_kind": was.track_kind}
            moved = was.section_track and visit.section_track not in (None, was.section_track)
            if moved and onward and {visit.station, onward.station} not in kept:
                update["section_track"] = was.section_track
            visits.append(visit.model_copy(update=update) if update else visit)
        tried = Timetable(new.scenario, tuple(visits))
        if tried.visits == new.visits or not (conflicts := find_conflicts(new.scenario, tried)):
            return tried
        kept.update(frozenset(conflict.stations) for conflict in conflicts)
    return new


def keyed(timetable: Timetable) -> Iterator[tuple[Key, Visit]]:
    seen: Counter[tuple[str, str]] = Counter()
    for visit in timetable.visits:
        seen[visit.train, visit.station] += 1
        yield (visit.train, visit.station, seen[visit.train, visit.station]), visit


def _numbered(stays: list[_Stay], wishes: list[int | None], tracks: range, now_s: int) -> list[int]:
    """A track for each stay in order of claim; none at all if the old numbers leave one out."""
    on: dict[int, list[_Stay]] = {track: [] for track in tracks}
    settled = [wish in on and s.arrival_s < now_s for s, wish in zip(stays, wishes, strict=True)]
    for stay, wish, is_settled in zip(stays, wishes, settled, strict=True):
        if wish and is_settled:
            on[wish].append(stay)
    numbers = []
    for stay, wish, is_settled in zip(stays, wishes, settled, strict=True):
        if not (wish and is_settled):
            free = [
                track
                for track, others in on.items()
                if all(o.freed < stay.claimed or stay.freed < o.claimed for o in others)
            ]
            if not free:
                return []
            wish = wish if wish and wish in free else free[0]
            on[wish] = [other for other in on[wish] if other.freed > stay.claimed] + [stay]
        numbers.append(wish)
    return numbers


def _stays(translation: Translation, solution: Solution) -> dict[int, list[_Stay]]:
    rank = {event: position for position, event in enumerate(solution.events)}
    stays: dict[int, list[_Stay]] = defaultdict(list)
    seen: Counter[tuple[str, str]] = Counter()
    for train, run in solution.by_train().items():
        operations = translation.problem.trains[train].operations
        steps = translation.steps[train] if train < len(translation.steps) else None
        for start, end in pairwise(run):
            visits = []
            if steps and isinstance(step := steps[start.operation], AtStation):
                onward = steps[end.operation]
                names = [step.train, *([onward.train] if isinstance(onward, OnSection) else [])]
                seen.update((name, step.station) for name in set(names))
                visits = [(name, step.station, seen[name, step.station]) for name in names]
            for resource, release_s, lead_s, _ in operations[start.operation].uses:
                if len(translation.places[resource].tracks) > 1:
                    # What no move takes or frees is taken last in its second, and freed first.
                    claimed = (
                        start.time_s - lead_s,
                        rank[start] if steps and not lead_s else math.inf,
                    )
                    freed = end.time_s + release_s, rank[end] if steps and not release_s else -1
                    stays[resource].append(_Stay(claimed, freed, start.time_s, visits))
    return stays
