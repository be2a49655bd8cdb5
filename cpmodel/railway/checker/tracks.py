"""The rules of tracks: crowds first, then the order within each second, then open choices."""

from collections.abc import Iterable, Iterator, Sequence

from cpmodel.railway.checker.assignment import unplaceable
from cpmodel.railway.checker.conflict import Conflict
from cpmodel.railway.checker.holds import Crowd, Handover, Hold, Option
from cpmodel.railway.checker.instants import Instant, instants
from cpmodel.railway.checker.journeys import Journey
from cpmodel.railway.checker.sections import section_findings
from cpmodel.railway.checker.stations import station_findings
from cpmodel.railway.scenario import Scenario
from cpmodel.wording import clock_time, count, listed


def track_conflicts(scenario: Scenario, journeys: Sequence[Journey]) -> Iterator[Conflict]:
    findings = [*section_findings(scenario, journeys), *station_findings(scenario, journeys)]
    yield from (finding for finding in findings if isinstance(finding, Conflict))
    crowds = [finding for finding in findings if isinstance(finding, Crowd)]
    seconds = instants([finding for finding in findings if isinstance(finding, Handover)])
    # Most seconds have an order even if each train took all of its options at once.
    seconds = [s for s in seconds if not s.allows({hold: hold.tracks for hold in s.holds})]
    conditions: list[Crowd | Instant] = [*crowds, *seconds]
    certain = {hold: _certain(hold) for condition in conditions for hold in condition.holds}
    # The newcomer to a conflict is left out of later checks, which would only repeat it.
    excused: set[Hold] = set()
    for crowd in crowds:
        if not crowd.allows(certain):
            present = crowd.culprits(certain)
            yield crowd.conflict or _overfull(crowd, present)
            last_s = max(hold.start_s for hold in present)
            excused.update(hold for hold in present if hold.start_s == last_s)
    certain = {hold: option for hold, option in certain.items() if hold not in excused}
    for instant in seconds:
        if not instant.allows(certain):
            yield _deadlock(instant, certain)
            excused.update(instant.holds)
    for hold, others in unplaceable(conditions, excused):
        yield _no_track(hold, others)


def _certain(hold: Hold) -> Option:
    """The tracks that it counts against whichever option it takes."""
    first, *others = hold.options
    return tuple(track for track in first if all(track in option for option in others))


def _overfull(crowd: Crowd, present: list[Hold]) -> Conflict:
    track, trains = crowd.track, _trains(present)
    start_s, end_s = max(0, *(h.start_s for h in present)), min(h.end_s for h in present)
    when = f"at {clock_time(start_s)}"
    who = f"{listed(trains)} {'is' if len(trains) == 1 else 'are'}"
    if track.numbered:
        message = f"{who} on {track.name} at {track.stations[0]} together {when}"
    else:
        message = f"{track.stations[0]} has {count(track.capacity, track.name)}, but {who} there"
        message += f" {when}" if len(trains) == 1 else f" together {when}"
    if taken := sum(hold.train is None for hold in present):
        message += f", with {count(taken, 'track')} occupied"
    return Conflict("station tracks", message, trains, track.stations, start_s, end_s)


def _deadlock(instant: Instant, certain: dict[Hold, Option]) -> Conflict:
    stuck = instant.culprits(certain)
    time_s = instant.handovers[0].time_s
    moving = [c.hold for h in instant.handovers for c in h.changes if c.move and c.hold in stuck]
    places = [hold.options[0][0].stations for hold in moving]
    message = (
        f"{listed(_trains(moving))} would change places in one instant at {clock_time(time_s)}, on "
        f"{listed('-'.join(place) for place in places)}: each needs a track before it is freed"
    )
    return Conflict("swap", message, _trains(moving), min(places, key=len), time_s, time_s)


def _no_track(hold: Hold, others: Iterable[Hold]) -> Conflict:
    place = hold.options[0][0].stations
    others = sorted(others, key=lambda other: (-other.start_s, other.train or ""))
    names = [other.train or "the occupied tracks" for other in others if other.unit != hold.unit]
    message = (
        f"{hold.train or 'an occupation'} finds no track {'at' if len(place) == 1 else 'in'} "
        f"{'-'.join(place)} at {clock_time(hold.start_s)}, whichever are taken by {listed(names)}"
    )
    rule = "station tracks" if len(place) == 1 else "section tracks"
    end_s = min(h.end_s for h in (hold, *others) if h.end_s >= hold.start_s)
    return Conflict(rule, message, _trains([hold, *others]), place, max(0, hold.start_s), end_s)


def _trains(holds: Iterable[Hold]) -> tuple[str, ...]:
    return tuple({hold.train: None for hold in holds if hold.train is not None})
