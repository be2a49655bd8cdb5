"""LinTim's periodic event-activity networks, and its timetable file."""

from pathlib import Path

from cpmodel import limits
from cpmodel.errors import InputError, warn
from cpmodel.formats.io.activity_rows import (
    Row,
    event_name,
    number,
    parse_activities,
    read_rows,
    without_heading,
)
from cpmodel.formats.io.files import PathLike, existing
from cpmodel.formats.io.output import output_file
from cpmodel.periodic.networks.network import Activity, Network
from cpmodel.periodic.networks.result import NetworkResult

COLUMNS = ("id", "type", "from", "to", "lower", "upper", "passengers")
TIMETABLE_FILE = "Timetable-periodic.tim"
# The settings that name files, with LinTim's defaults.
_ACTIVITIES = "default_activities_periodic_file", "timetabling/Activities-periodic.giv"
_EVENTS = "default_events_periodic_file", "timetabling/Events-periodic.giv"

Settings = dict[str, Row]


def is_lintim(path: Path) -> bool:
    if path.is_dir():
        return _config_file(path) is not None or _data_file(path, {}, _ACTIVITIES).is_file()
    return path.suffix.lower() in (".giv", ".cnf")


def read_lintim(
    path: PathLike, *, period: int | None = None, encoding: str | None = None
) -> Network:
    """Read a data set's folder, or the one that holds the given `.giv` or `.cnf` file.

    Times are in LinTim's time units. `period` overrides the configuration's `period_length`.
    """
    path = existing(path)
    folder = path if path.is_dir() else path.parent
    if folder.absolute().name in ("basis", "timetabling"):
        folder = folder.absolute().parent
    config = path if path.suffix.lower() == ".cnf" else _config_file(folder)
    settings = _read_config(config, encoding, (), {}) if config else {}
    given = path.is_file() and path.name.lower().startswith("activities")
    activities_file = path if given else _data_file(folder, settings, _ACTIVITIES)
    events_file = _data_file(folder, settings, _EVENTS)
    events = None
    if events_file.is_file():
        rows = without_heading(read_rows(events_file, encoding))
        events = dict.fromkeys(event_name(row.cells[0]) for row in rows)
    rows = without_heading(read_rows(activities_file, encoding))
    if not rows:
        raise InputError(f"{activities_file.name}: no activities; expected {'; '.join(COLUMNS)}")
    activities: list[Activity] = parse_activities(rows, COLUMNS, events)
    if (
        "tim_respect_fixed_times" in settings
        and _value(settings, "tim_respect_fixed_times") == "true"
    ):
        warn(f"{settings['tim_respect_fixed_times'].place}: fixed times are not read")
    return Network(
        _period(folder, settings) if period is None else period, activities, events=events
    )


def write_lintim_timetable(result: NetworkResult, path: PathLike) -> None:
    """Write the times as LinTim's `Timetable-periodic.tim`."""
    if not result.times:
        raise InputError(f"there is no timetable to write: the status is {result.status}")
    lines = ["# event-id; time", *(f"{event}; {time}" for event, time in result.times.items())]
    with output_file(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _config_file(folder: Path) -> Path | None:
    places = (folder / "basis" / "Config.cnf", folder / "Config.cnf")
    return next((place for place in places if place.is_file()), None)


def _data_file(folder: Path, settings: Settings, setting: tuple[str, str]) -> Path:
    """Where the configuration puts a file, unless it has been copied straight into the folder."""
    name, default = setting
    usual = folder / (_value(settings, name) if name in settings else default)
    flat = folder / usual.name
    return flat if flat.is_file() and not usual.is_file() else usual


def _value(settings: Settings, name: str) -> str:
    return settings[name].cells[1]


def _read_config(
    path: Path, encoding: str | None, including: tuple[Path, ...], done: dict[Path, Settings]
) -> Settings:
    """Each setting's last row, with included files read in their place."""
    settings: Settings = {}
    including = (*including, path.resolve())
    for row in read_rows(path, encoding):
        if len(row.cells) < 2:
            continue
        name, value = row.cells[:2]
        if name not in ("include", "include_if_exists"):
            settings[name] = row
        elif (other := (path.parent / value).resolve()) in including:
            raise InputError(f"{row.place}: {other.name} includes itself; remove this include")
        elif len(including) > limits.MAX_NESTING:
            raise InputError(f"{row.place}: includes nest deeper than {limits.MAX_NESTING} levels")
        elif other.is_file():
            if other not in done:
                done[other] = _read_config(other, encoding, including, done)
            settings |= done[other]
        elif name == "include":
            warn(f"{row.place}: {value} is missing, so its settings are left out")
    return settings


def _period(folder: Path, settings: Settings) -> int:
    if "period_length" not in settings:
        raise InputError(f"{folder}: no period; set period_length in basis/Config.cnf, or give one")
    period = number(_value(settings, "period_length"))
    if not isinstance(period, int) or period < 1:
        place = settings["period_length"].place
        raise InputError(f"{place}: period_length must be a whole number above zero")
    return period
