"""The network, pieced together from the station order, the track chart and the distances."""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any, NamedTuple

from cpmodel.errors import unknown
from cpmodel.formats.io.frames import name_key
from cpmodel.formats.ras.sheets import CHART, DISTANCES, STATIONS, Repair, Sheets, count, positive
from cpmodel.railway.network import Network, RouteError
from cpmodel.railway.rows import Section, Station
from cpmodel.railway.tables.cells import is_blank, parse_flag, parse_id

Pair = tuple[str, str]

# Distances are given to 0.1 km, so their sums may be a little out.
ROUNDING_KM = 0.25


class Place(NamedTuple):
    station: str
    sidings: int
    yard_tracks: int


class Link(NamedTuple):
    """A row of the track chart or of the distances. It may span several sections."""

    row: int
    from_: str
    to: str
    length_km: float
    tracks: int = 1
    speed_kmh: float | None = None


class Layout(NamedTuple):
    """Each section runs from its west end to its east end."""

    places: list[Place]
    sections: list[Section]
    network: Network


def read_layout(sheets: Sheets) -> Layout:
    blocks = _blocks(sheets)
    places = [place for block in blocks for place in block]
    names = [place.station for place in places]
    chart_columns = {"Kilometers": positive, "NumberOfParallelTracks": count}
    chart_columns["AllowedSpeed"] = positive
    chart = _links(sheets, CHART, names, ("FromLocation", "ToLocation"), chart_columns)
    distances = _links(sheets, DISTANCES, names, ("From", "To"), {"Distance (km)": positive})
    sheets.raise_problems()
    pairs = list(_neighbours(blocks, chart + distances))
    spans = _spans(sheets, _network(names, [_section(pair) for pair in pairs]), chart)
    lengths_km = _lengths_km(sheets, pairs, distances, spans)
    sections = []
    for pair in pairs:
        over = [link for link, span in spans.items() if pair in span]
        if not over:
            sheets.reject(CHART, None, "", f"no row covers {'-'.join(pair)}; add one")
        elif pair not in lengths_km:
            sheets.reject(
                DISTANCES, None, "", f"nothing tells how long {'-'.join(pair)} is; add it"
            )
        else:
            link = max(over, key=lambda link: link.tracks)
            sections.append(_section(pair, lengths_km[pair], link.tracks, link.speed_kmh))
    sheets.raise_problems()
    network = _network(names, sections)
    _report_stray_distances(sheets, network, distances)
    return Layout(places, sections, network)


def _blocks(sheets: Sheets) -> list[list[Place]]:
    """The lists of stations, west to east, under each `Station` heading wherever it stands."""
    rows = dict(sheets.rows(STATIONS))
    headings = [
        (row, column)
        for row, cells in rows.items()
        for column, cell in enumerate(cells)
        if name_key(cell) == "station"
    ]
    blocks, seen = [], set()
    for top, column in headings:
        block = []
        for row, cells in ((row, cells[column:]) for row, cells in rows.items() if row > top):
            if (row, column) in headings:
                break
            # A title, such as "South Route:", ends in a colon.
            if not cells or is_blank(cells[0]) or str(cells[0]).strip().endswith(":"):
                continue
            block.append(_place(sheets, row, cells + [None] * 4))
            if block[-1].station in seen:
                sheets.reject(STATIONS, row, "Station", f"{cells[0]!r} is listed twice; remove one")
            seen.add(block[-1].station)
        blocks.append(block)
    if not seen:
        sheets.reject(STATIONS, None, "", "no stations stand under a heading 'Station'")
        sheets.raise_problems()
    return [block for block in blocks if block]


def _place(sheets: Sheets, row: int, cells: list[Any]) -> Place:
    def tracks(column: str, flag: object, number: object) -> int:
        flagged = sheets.parsed(STATIONS, row, column, flag, parse_flag)
        if flagged and is_blank(number):
            sheets.reject(STATIONS, row, column, "is set; give the number of tracks beside it")
        return sheets.parsed(STATIONS, row, column, number, count) or 0

    sidings, yard_tracks = tracks("Siding_Flg", *cells[1:3]), tracks("Yard_Flg", *cells[3:5])
    return Place(parse_id(cells[0]), sidings, yard_tracks)


def _links(
    sheets: Sheets, sheet: str, names: list[str], ends: Pair, numbers: dict[str, Any]
) -> list[Link]:
    def station(cell: object) -> str:
        if (name := parse_id(cell)) not in names:
            raise ValueError(unknown("station", name, names))
        return name

    links = [Link(*row) for row in sheets.records(sheet, dict.fromkeys(ends, station) | numbers)]
    for link in links:
        if not 1 <= link.tracks <= 12:
            sheets.reject(sheet, link.row, "NumberOfParallelTracks", "must be from 1 to 12")
    return links


def _neighbours(blocks: list[list[Place]], links: list[Link]) -> Iterator[Pair]:
    """Stations listed together, and a block's end with a later block's start if they are linked."""
    linked = {frozenset((link.from_, link.to)) for link in links}
    for block in blocks:
        yield from pairwise(place.station for place in block)
    for west, east in combinations(blocks, 2):
        if frozenset(pair := (west[-1].station, east[0].station)) in linked:
            yield pair


def _spans(sheets: Sheets, network: Network, chart: list[Link]) -> dict[Link, list[Pair]]:
    """The sections that each link of the chart covers."""
    spans = {}
    for link in chart:
        try:
            spans[link] = [(s.from_, s.to) for s in _along(network, link)]
        except RouteError:
            reason = f"the station order gives no one way from {link.from_!r} to {link.to!r}"
            sheets.reject(CHART, link.row, "ToLocation", reason)
    return spans


def _lengths_km(
    sheets: Sheets, pairs: list[Pair], distances: list[Link], spans: dict[Link, list[Pair]]
) -> dict[Pair, float]:
    """From the distances, or else what is left of a link when its other sections are known."""
    lengths_km: dict[Pair, float] = {}
    for link in distances:
        for pair in {(link.from_, link.to), (link.to, link.from_)}.intersection(pairs):
            known_km = lengths_km.setdefault(pair, link.length_km)
            if abs(known_km - link.length_km) > ROUNDING_KM:
                reason = f"an earlier row gives {known_km:g} km; make them agree"
                sheets.reject(DISTANCES, link.row, "Distance (km)", reason)
    for link, span in sorted(spans.items(), key=lambda item: len(item[1])):
        lacking = [pair for pair in span if pair not in lengths_km]
        left_km = round(link.length_km - sum(lengths_km.get(pair, 0) for pair in span), 3)
        if len(lacking) == 1 and left_km > 0:
            lengths_km[lacking[0]] = left_km
            if len(span) > 1:
                reason = f"{'-'.join(lacking[0])} is what is left of {link.from_}-{link.to}"
                repair = Repair(DISTANCES, None, "Distance (km)", "", f"{left_km:g}", reason)
                sheets.repairs.append(repair)
    return lengths_km


def _report_stray_distances(sheets: Sheets, network: Network, distances: list[Link]) -> None:
    for link in distances:
        try:
            length_km = sum(section.length_km or 0 for section in _along(network, link))
        except RouteError:
            continue
        if abs(length_km - link.length_km) > ROUNDING_KM:
            reason = f"{link.from_} and {link.to} are not neighbours; the sections between count"
            given, summed = f"{link.length_km:g}", f"{length_km:g}"
            sheets.repairs.append(
                Repair(DISTANCES, link.row, "Distance (km)", given, summed, reason)
            )


def _along(network: Network, link: Link) -> list[Section]:
    return [network.neighbours[a][b] for a, b in pairwise(network.way(link.from_, link.to))]


def _section(
    pair: Pair, length_km: float | None = None, tracks: int = 1, speed_kmh: float | None = None
) -> Section:
    ends = {"from": pair[0], "to": pair[1]}
    return Section.model_validate(
        ends | {"length_km": length_km, "tracks": tracks, "speed_kmh": speed_kmh}
    )


def _network(names: list[str], sections: list[Section]) -> Network:
    return Network([Station(station=name) for name in names], sections)
