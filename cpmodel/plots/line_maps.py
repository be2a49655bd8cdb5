"""A line plan on a map: its lines and loads, and its trains on the move."""

from bisect import bisect
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cpmodel.errors import InputError
from cpmodel.periodic.lines.plan import LinePlan
from cpmodel.periodic.lines.results import CostResult, PlanResult
from cpmodel.periodic.lines.timetable import PeriodicTimetable, Trip
from cpmodel.plots.map_layout import label_side, station_places
from cpmodel.plots.periodic import require_periodic
from cpmodel.plots.style import GRID, INK, MUTED, line_styles, plain, styled, translucent
from cpmodel.railway.rows import Section

_WIDTH_PX, _HEIGHT_PX = 800, 560
_STRAND_PX, _TRAIN_PX, _NOTE_PX = 4, 22, 48
_LETTER_PX, _ROW_PX = 7, 13
_FRAMES, _FRAME_MS = 120, 120
_GAP = complex("nan+nanj")


def line_map(source: LinePlan | PlanResult, *, title: str | None = None) -> go.Figure:
    """Draw the lines of a plan or a result, over grey bands as wide as the sections' loads.

    Each section shows its passengers and, for a least-cost result, its seats.
    """
    plan = source.plan if isinstance(source, PlanResult) else source
    if not isinstance(plan, LinePlan):
        raise InputError(f"line_map needs a LinePlan or its result, not a {type(source).__name__}")
    types = source.timetable.types if isinstance(source, PlanResult) and source.timetable else {}
    seats = source.loads()["seats"].tolist() if isinstance(source, CostResult) else []
    canvas = _Map(plan)
    lines_on = {s: [*dict.fromkeys(run.name for run, _ in legs)] for s, legs in plan.legs.items()}
    heaviest = max(plan.loads.values())
    for section, load in plan.loads.items():
        width_px = _STRAND_PX * len(lines_on.get(section, "")) + 2 + 22 * load / (heaviest or 1)
        canvas.draw(canvas.ends(section), line={"color": GRID, "width": width_px})
    for line, style in line_styles(plan.runs).items():
        points = []
        for section in plan.runs[line][0].sections:
            lane = lines_on[section].index(line) - (len(lines_on[section]) - 1) / 2
            points += [*canvas.ends(section, lane * _STRAND_PX), _GAP]
        name = plain(f"{line} ({types[line]})" if types and plan.train_types else line)
        canvas.draw(
            points, line={**style, "width": 3}, name=name, showlegend=True, hoverinfo="name"
        )
    canvas.stations(max(10, _STRAND_PX * max(map(len, lines_on.values()))))
    for number, (section, load) in enumerate(plan.loads.items()):
        if load:
            canvas.note(section, f"{load:,.0f}" + (f"<br>of {seats[number]:,.0f}" if seats else ""))
    if heaviest:
        canvas.caption(
            "Passengers a period in the busier direction" + ", of the seats" * bool(seats)
        )
    return canvas.finish(title)


def moving_trains(timetable: PeriodicTimetable, *, title: str | None = None) -> go.Figure:
    """Animate one period: each train is a square with its line's name and its type's colour."""
    plan = require_periodic(timetable).plan
    canvas = _Map(plan)
    track = [point for section in plan.sections for point in (*canvas.ends(section), _GAP)]
    canvas.draw(track, line={"color": MUTED, "width": 2})
    canvas.stations(9)
    figure = canvas.finish(title)
    styles = line_styles(kind for kind in plan.types if kind in timetable.types.values())
    trips = {kind: [trip for trip in timetable.trips if trip.type == kind] for kind in styles}
    layers = list(range(len(figure.data), len(figure.data) + len(styles)))
    frames = []
    for time_s in np.linspace(0, plan.period_s, _FRAMES, endpoint=False):
        data = [{"type": "scatter", **_squares(canvas, own, time_s)} for own in trips.values()]
        frames.append({"data": data, "traces": layers, "name": f"{time_s / 60:.4g}"})
    for kind, style in styles.items():
        look = {"marker": {"symbol": "square", "size": _TRAIN_PX, "color": style["color"]}}
        look |= {"textfont": {"size": 10, "color": "white", "weight": "bold"}}
        squares = _squares(canvas, trips[kind], 0)
        figure.add_scatter(
            mode="markers+text", name=plain(kind), hoverinfo="text", **squares, **look
        )
    figure.frames = frames
    controls = _controls([str(frame["name"]) for frame in frames])
    return figure.update_layout(controls, height=figure.layout.height + 70)


class _Map:
    def __init__(self, plan: LinePlan) -> None:
        self.plan, self.figure = plan, go.Figure()
        self.places = station_places(plan.network)
        self._taken: list[tuple[complex, float, float]] = []
        self._points = np.array(list(self.places.values()))
        spans = np.ptp(self._points.real) / _WIDTH_PX, np.ptp(self._points.imag) / _HEIGHT_PX
        self.km_per_px = 1.15 * float(max(spans)) or 1

    def ends(self, section: Section, left_px: float = 0) -> list[complex]:
        start, end = self.places[section.from_], self.places[section.to]
        return [point + left_px * self.km_per_px * _left(start, end) for point in (start, end)]

    def draw(self, points: list[complex], **look: Any) -> None:
        look = {"mode": "lines", "hoverinfo": "skip", "showlegend": False, **look}
        self.figure.add_scatter(**_xy(points), **look)

    def note(self, section: Section, text: str) -> None:
        """Text on a section, or only on hovering where there is no room."""
        start, end = self.ends(section)
        middle = (start + end) / 2
        look = {"hovertext": f"{plain(section.name)}: {text}", "hoverinfo": "text"}
        self.draw([middle], mode="markers", marker={"opacity": 0}, **look)
        if self._claim(middle, _NOTE_PX, 2 * _ROW_PX):
            style = {"font": {"size": 10}, "bgcolor": translucent("#FFFFFF", 0.85), "borderpad": 0}
            self.figure.add_annotation(
                x=middle.real, y=middle.imag, text=text, showarrow=False, **style
            )

    def caption(self, text: str) -> None:
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": 0, "yanchor": "top"}
        self.figure.add_annotation(text=text, showarrow=False, font={"color": MUTED}, **place)

    def stations(self, station_px: float) -> None:
        marker = {"color": "white", "size": station_px, "line": {"color": INK, "width": 1.5}}
        look = {"hovertext": [plain(name) for name in self.places], "hoverinfo": "text"}
        self.draw(list(self.places.values()), mode="markers", marker=marker, **look)
        # Junctions get their names first. A name may touch a station's circle, but a load may not.
        for name in sorted(self.places, key=lambda name: -len(self.plan.network.neighbours[name])):
            side = label_side(self.plan.network, self.places, name)
            self._label(self.places[name], side, station_px / 2 + 4, name)
        self._taken += [(place, station_px / 2, station_px / 2) for place in self.places.values()]

    def finish(self, title: str | None) -> go.Figure:
        x, y, margin = self._points.real, self._points.imag, self.km_per_px * 40
        self.figure.update_xaxes(visible=False, range=[x.min() - 2 * margin, x.max() + 2 * margin])
        self.figure.update_yaxes(visible=False, range=[y.min() - margin, y.max() + margin])
        self.figure.update_layout(yaxis_scaleanchor="x", showlegend=True)
        title = self.plan.settings.name if title is None else title
        return styled(self.figure, title=title, height=_HEIGHT_PX + 130)

    def _claim(self, centre: complex, width_px: float, height_px: float) -> bool:
        """Take the room for a label, unless another has some of it."""
        for other, other_width_px, other_height_px in self._taken:
            apart = 2 * (centre - other) / self.km_per_px
            if (
                abs(apart.real) < width_px + other_width_px
                and abs(apart.imag) < height_px + other_height_px
            ):
                return False
        self._taken.append((centre, width_px, height_px))
        return True

    def _label(self, at: complex, side: complex, away_px: float, text: str) -> None:
        width_px = _LETTER_PX * len(text)
        reach = complex(side.real * (away_px + width_px / 2), side.imag * (away_px + _ROW_PX / 2))
        if self._claim(at + reach * self.km_per_px, width_px, _ROW_PX):
            self.figure.add_annotation(
                x=at.real,
                y=at.imag,
                xshift=away_px * side.real,
                yshift=away_px * side.imag,
                xanchor="left" if side.real > 0.2 else "right" if side.real < -0.2 else "center",
                yanchor="bottom" if side.imag > 0.2 else "top" if side.imag < -0.2 else "middle",
                text=plain(text),
                font={"size": 12},
                showarrow=False,
            )


def _left(start: complex, end: complex) -> complex:
    return 1j * (end - start) / (abs(end - start) or 1)


def _xy(points: list[complex]) -> dict[str, Any]:
    return {"x": np.round(np.real(points), 3), "y": np.round(np.imag(points), 3)}


def _squares(canvas: _Map, trips: list[Trip], time_s: float) -> dict[str, Any]:
    trains = [(trip, place) for trip in trips for place in _positions(canvas, trip, time_s)]
    return {
        **_xy([place for _, place in trains] or [_GAP]),
        "text": [plain(trip.run.name[:4]) for trip, _ in trains],
        "hovertext": [plain(f"{t.run.name} to {t.run.stations[-1]}") for t, _ in trains],
    }


def _positions(canvas: _Map, trip: Trip, time_s: float) -> Iterator[complex]:
    """Where each train of a trip is, kept to the right: a long trip has several under way."""
    run, times_s = trip.run, trip.times_s
    steps = list(pairwise(canvas.places[station] for station in run.stations))
    first_s = times_s[0] + (time_s - times_s[0]) % run.period_s
    for now_s in np.arange(first_s, times_s[-1], run.period_s):
        leg = (bisect(times_s, now_s) - 1) // 2
        (start, end), (enter_s, leave_s) = steps[leg], times_s[2 * leg : 2 * leg + 2]
        done = min(1, (now_s - enter_s) / (leave_s - enter_s))
        yield start + done * (end - start) - _left(start, end) * canvas.km_per_px * _TRAIN_PX * 0.6


def _controls(minutes: list[str]) -> dict[str, Any]:
    def show(frames: list[str | None] | None, duration_ms: int) -> dict[str, Any]:
        how = {"frame": {"duration": duration_ms, "redraw": False}, "transition": {"duration": 0}}
        return {
            "method": "animate",
            "args": [frames, how | {"mode": "immediate", "fromcurrent": True}],
        }

    buttons = [{"label": "Play", **show(None, _FRAME_MS)}, {"label": "Pause", **show([None], 0)}]
    place = {"y": 0, "yanchor": "top"}
    menu = {"type": "buttons", "direction": "left", "x": 0, "xanchor": "left", "pad": {"t": 25}}
    slider = {"x": 0.18, "len": 0.82, "currentvalue": {"prefix": "Minute "}, "minorticklen": 0}
    steps = [{"label": minute, **show([minute], 0)} for minute in minutes]
    return {
        "updatemenus": [{"buttons": buttons, **menu, **place}],
        "sliders": [{"steps": steps, **slider, **place}],
    }
