"""What a user knows about the tracks, laid over a scenario that was imported without it."""

from typing import Any

from cpmodel.errors import InputError
from cpmodel.formats.io.files import PathLike
from cpmodel.formats.io.tables import read_tables
from cpmodel.railway import Scenario, rows
from cpmodel.railway.network import RouteError
from cpmodel.railway.tables.base import column_names
from cpmodel.railway.tables.sheet import Sheet


def with_track_data(scenario: Scenario, path: PathLike, encoding: str | None) -> Scenario:
    """Take the filled cells of `stations` and `sections`. A row may span several sections."""
    frames = read_tables(path, column_names(Scenario), encoding=encoding)
    stations = Sheet("stations", rows.Station, frames.get("stations"))
    sections = Sheet("sections", rows.Section, frames.get("sections"))
    if not stations.records + sections.records:
        raise InputError(f"{path}: no track data; give rows in the tables stations or sections")
    for sheet, field in (stations, "station"), (sections, "from_"), (sections, "to"):
        sheet.check_names(field, "station", scenario.network.stations)
    stations.build()
    sections.build()
    new_stations = dict(scenario.network.stations)
    for index, row in stations.rows.items():
        new_stations[row.station] = new_stations[row.station].model_copy(
            update=stations.records[index]
        )
    new_sections = {section.ends: section for section in scenario.sections}
    for index in sections.rows:
        for ends, values in _spanned(scenario, sections, index).items():
            new_sections[ends] = new_sections[ends].model_copy(update=values)
    if problems := stations.problems + sections.problems:
        raise InputError(problems)
    return scenario.replace(stations=new_stations.values(), sections=new_sections.values())


def _spanned(scenario: Scenario, sheet: Sheet, index: int) -> dict[frozenset[str], dict[str, Any]]:
    """The new values of each section that a row covers."""
    values = dict(sheet.records[index])
    try:
        way = scenario.network.way(values.pop("from_"), values.pop("to"))
    except RouteError:
        sheet.reject(index, "to", "no single line joins these stations; name nearer ones")
        return {}
    if len(way) > 2 and "length_km" in values:
        sheet.reject(index, "length_km", f"spans {' > '.join(way)}; give it for each section")
    return {frozenset(way[at : at + 2]): values for at in range(len(way) - 1)}
