"""Every rule of a scenario, checked on a timetable with no solver and none of its constraints."""

from cpmodel.railway.checker.conflict import Conflict
from cpmodel.railway.checker.journeys import journeys
from cpmodel.railway.checker.links import link_conflicts
from cpmodel.railway.checker.tracks import track_conflicts
from cpmodel.railway.checker.trains import train_conflicts
from cpmodel.railway.scenario import Scenario
from cpmodel.railway.timetable import Timetable

__all__ = ["Conflict", "find_conflicts"]


def find_conflicts(scenario: Scenario, timetable: Timetable) -> list[Conflict]:
    """Each way in which `timetable` breaks a rule of `scenario`, in time order.

    Track numbers that the timetable gives are checked. Where it gives none, there is a conflict
    only if no choice of tracks would do.
    """
    if not isinstance(scenario, Scenario) or not isinstance(timetable, Timetable):
        raise TypeError(
            "find_conflicts takes a Scenario, then a Timetable, such as result.timetable, "
            "read_timetable(path, scenario) or Timetable.from_frame(scenario, frame)"
        )
    if timetable.scenario is not scenario:
        timetable = Timetable(scenario, timetable.visits)
    runs = journeys(timetable)
    conflicts = [
        *train_conflicts(timetable, runs),
        *link_conflicts(scenario, runs),
        *track_conflicts(scenario, runs),
    ]
    return sorted(dict.fromkeys(conflicts), key=lambda conflict: conflict.start_s or 0)
