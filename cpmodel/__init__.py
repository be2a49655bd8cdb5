"""Railway timetables by constraint programming."""

from typing import TYPE_CHECKING

from cpmodel.lazy import lazy_exports

if TYPE_CHECKING:
    from cpmodel import formats as formats
    from cpmodel import periodic as periodic
    from cpmodel import physics as physics
    from cpmodel import plots as plots
    from cpmodel import studies as studies
    from cpmodel.errors import InputError as InputError
    from cpmodel.errors import InputWarning as InputWarning
    from cpmodel.formats.examples import example as example
    from cpmodel.formats.scenario import read_scenario as read_scenario
    from cpmodel.formats.scenario import write_scenario as write_scenario
    from cpmodel.formats.timetable import read_timetable as read_timetable
    from cpmodel.railway import Scenario as Scenario
    from cpmodel.railway import Timetable as Timetable
    from cpmodel.railway.checker import Conflict as Conflict
    from cpmodel.railway.checker import find_conflicts as find_conflicts
    from cpmodel.scheduling import Result as Result
    from cpmodel.scheduling import reschedule as reschedule
    from cpmodel.scheduling import solve as solve

__getattr__, __dir__, __all__ = lazy_exports(
    __name__,
    {
        "errors": ["InputError", "InputWarning"],
        "formats.examples": ["example"],
        "formats.scenario": ["read_scenario", "write_scenario"],
        "formats.timetable": ["read_timetable"],
        "railway": ["Scenario", "Timetable"],
        "railway.checker": ["Conflict", "find_conflicts"],
        "scheduling": ["Result", "reschedule", "solve"],
    },
    subpackages=("formats", "periodic", "physics", "plots", "studies"),
)
