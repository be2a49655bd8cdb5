"""The rows of a scenario's tables."""

from cpmodel.railway.rows.line import (
    Between,
    Closure,
    Headway,
    Occupation,
    Profile,
    Section,
    SlowOrder,
    Station,
    TrackKind,
)
from cpmodel.railway.rows.settings import Objective, Settings
from cpmodel.railway.rows.traffic import (
    Activity,
    Connection,
    Disturbance,
    Holdup,
    Meet,
    Penalty,
    Priority,
    Route,
    RunTime,
    Stop,
    Train,
    TrainType,
)

__all__ = [
    "Activity",
    "Between",
    "Closure",
    "Connection",
    "Disturbance",
    "Headway",
    "Holdup",
    "Meet",
    "Objective",
    "Occupation",
    "Penalty",
    "Priority",
    "Profile",
    "Route",
    "RunTime",
    "Section",
    "Settings",
    "SlowOrder",
    "Station",
    "Stop",
    "TrackKind",
    "Train",
    "TrainType",
]
