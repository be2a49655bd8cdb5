"""A periodic timetable as a train graph, and as the clock face of one station."""

import cmath
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import plotly.graph_objects as go

from cpmodel.errors import InputError, unknown
from cpmodel.periodic.lines.rollout import roll_out
from cpmodel.periodic.lines.timetable import PeriodicTimetable, Trip
from cpmodel.plots.routes import busiest_routes, chosen_route
from cpmodel.plots.station_axis import StationAxis
from cpmodel.plots.style import GRID, INK, MUTED, line_styles, plain, styled

Point = tuple[float | None, float | None, str]

_BREAK: Point = (None, None, "")
_LABEL_RADIUS, _LABEL_STEP, _UNIT_PX = 1.32, 0.1, 170


class _Call(NamedTuple):
    line: str
    direction: int
    arrival_s: int
    departure_s: int
    arrives: bool
    departs: bool
    text: str


def periodic_graph(
    timetable: PeriodicTimetable,
    *,
    route: Sequence[str] | None = None,
    periods: int = 2,
    title: str | None = None,
) -> go.Figure:
    """Draw the trains of a few periods, with a colour for each line.

    `route` gives the stations to show, by their ends and any others that fix the way. By default
    it is the busiest route, with each branch below it.
    """
    plan = require_periodic(timetable).plan
    if not (isinstance(periods, int) and 1 <= periods <= 100):
        raise InputError(f"periods must be a whole number from 1 to 100, not {periods!r}")
    if route is None:
        routes = busiest_routes(roll_out(timetable, 0, plan.period_s))
    else:
        routes = [chosen_route(plan.network, route)]
    axis, figure = StationAxis.along(plan.network, routes), go.Figure()
    for line, style in line_styles(plan.runs).items():
        trips = [trip for trip in timetable.trips if trip.run.name == line]
        if points := [point for trip in trips for point in _graph_points(trip, axis, periods)]:
            x, y, text = zip(*points, strict=True)
            name = plain(f"{line} ({timetable.types[line]})" if plan.train_types else line)
            look = {"mode": "lines", "line": {**style, "width": 2}, "hoverinfo": "text"}
            figure.add_scatter(x=x, y=y, text=text, name=name, **look)
    period_min = plan.period_s / 60
    for period in range(1, periods):
        figure.add_vline(period * period_min, line={"color": MUTED, "width": 1, "dash": "dot"})
    height = min(max(26 * sum(len(band) + 1 for band in axis.bands), 420), 1000)
    step_min = period_min / 6 * math.ceil(periods / 3)
    time_axis = {"title": "Time (min)", "range": [0, periods * period_min], "dtick": step_min}
    termini = Counter(line.route[end] for line in plan.lines for end in (0, -1))
    figure.update_layout(xaxis=time_axis, yaxis=axis.layout(height, termini), showlegend=True)
    return styled(figure, title=plan.settings.name if title is None else title, height=height + 150)


def clock_face(
    timetable: PeriodicTimetable, station: str, *, title: str | None = None
) -> go.Figure:
    """Draw one period at a station as a dial: a ring for each line, an arc for each stop."""
    plan = require_periodic(timetable).plan
    calls = [call for trip in timetable.trips for call in _calls(trip, station)]
    if not calls:
        stops = dict.fromkeys(stop for line in plan.lines for stop in line.route)
        raise InputError(f"clock_face: {unknown('stop', str(station), stops)}")
    figure, styles = go.Figure(), line_styles(plan.runs)
    lines = list(dict.fromkeys(call.line for call in calls))
    radius = {line: 0.86 - 0.55 * n / max(len(lines) - 1, 4) for n, line in enumerate(lines)}
    _draw_dial(figure, plan.period_s, list(radius.values()))
    reach = 1.2
    for call, place in _label_places(calls, plan.period_s):
        _draw_call(
            figure, call, plan.period_s, radius[call.line], place, styles[call.line]["color"]
        )
        reach = max(reach, abs(place.imag) + _LABEL_STEP)
    for name, symbol in ("arrival", "circle-open"), ("departure", "circle"):
        marker = {"symbol": symbol, "color": INK, "size": 10}
        figure.add_scatter(x=[None], y=[None], mode="markers", marker=marker, name=name)
    figure.update_xaxes(visible=False, range=[-2.7, 2.7])
    figure.update_yaxes(visible=False, range=[-reach, reach], scaleanchor="x")
    title = f"{station}, in minutes of the period" if title is None else title
    return styled(figure, title=title, height=round(2 * reach * _UNIT_PX) + 130)


def require_periodic(timetable: object) -> PeriodicTimetable:
    if not isinstance(timetable, PeriodicTimetable):
        raise InputError(
            f"timetable is {'None' if timetable is None else 'a ' + type(timetable).__name__}; "
            "give a PeriodicTimetable, such as the `.timetable` of a line plan's result"
        )
    return timetable


def _minute(time_s: int, period_s: int) -> str:
    return f"{round(time_s % period_s / 60, 1):g}"


def _graph_points(trip: Trip, axis: StationAxis, periods: int) -> Iterator[Point]:
    period_s = trip.run.period_s
    head = f"<b>{plain(trip.run.name)}</b> to {plain(trip.run.stations[-1])}<br>"
    points: list[tuple[int, float, str] | None] = []
    for (start, _, leaves_s), (end, arrives_s, _) in pairwise(trip.visits):
        leg = axis.leg(start, end)
        if points and (last := points[-1]) and (leg is None or leg[0] != last[1]):
            points.append(None)
        if leg:
            points.append((leaves_s, leg[0], f"leaves {plain(start)}"))
            points.append((arrives_s, leg[1], f"reaches {plain(end)}"))
    for period in range(-(trip.times_s[-1] // period_s), periods) if points else ():
        for point in (*points, None):
            if point is None:
                yield _BREAK
            else:
                time_s, y, what = point
                text = f"{head}{what} at minute {_minute(time_s, period_s)}"
                yield (time_s + period * period_s) / 60, y, text


def _calls(trip: Trip, station: str) -> Iterator[_Call]:
    run = trip.run
    for visit, (name, arrival_s, departure_s) in enumerate(trip.visits):
        if name == station and visit in run.stops:
            arrives, departs = visit > 0, visit < len(run.sections)
            way = f"to {run.stations[-1]}" if departs else f"from {run.stations[0]}"
            minutes = dict.fromkeys(_minute(t, run.period_s) for t in (arrival_s, departure_s))
            text = f"<b>{plain(run.name)}</b> {plain(way)}, {'-'.join(minutes)}"
            yield _Call(run.name, run.direction, arrival_s, departure_s, arrives, departs, text)


def _hand(time_s: float, period_s: int) -> complex:
    """The point on the unit circle for a time, clockwise from the top."""
    return cmath.rect(1, math.pi / 2 - math.tau * time_s / period_s)


def _path(figure: go.Figure, points: Sequence[complex], **look: object) -> None:
    x, y = [point.real for point in points], [point.imag for point in points]
    figure.add_scatter(
        x=x, y=y, **{"mode": "lines", "hoverinfo": "skip", "showlegend": False, **look}
    )


def _draw_dial(figure: go.Figure, period_s: int, rings: list[float]) -> None:
    for radius, colour in (1, MUTED), *((ring, GRID) for ring in rings):
        corners = {"x0": -radius, "y0": -radius, "x1": radius, "y1": radius}
        figure.add_shape(
            type="circle", line={"color": colour, "width": 1}, layer="below", **corners
        )
    ticks = [(_hand(n, 60), 0.03 if n % 5 else 0.06) for n in range(60)]
    marks = [p for hand, size in ticks for p in (hand, hand * (1 - size), complex("nan+nanj"))]
    _path(figure, marks, line={"color": MUTED, "width": 1})
    text = [f"{round(n * period_s / 720, 1):g}" for n in range(12)]
    places = [1.1 * _hand(n, 12) for n in range(12)]
    _path(figure, places, mode="text", text=text, textfont={"color": MUTED})


def _label_places(calls: list[_Call], period_s: int) -> Iterator[tuple[_Call, complex]]:
    """Places beside the dial, each as near to its call as the others leave room for."""
    hands = [(call, _hand(call.departure_s, period_s)) for call in calls]
    for side in 1, -1:
        own = [(call, hand) for call, hand in hands if (hand.real >= 0) == (side > 0)]
        own.sort(key=lambda pair: pair[1].imag)
        heights: list[float] = []
        for _, hand in own:
            heights.append(max([1.15 * hand.imag, *(y + _LABEL_STEP for y in heights[-1:])]))
        over = max([0, *(y - 1.15 for y in heights)]) / 2
        for (call, _), y in zip(own, heights, strict=True):
            yield call, complex(side * _LABEL_RADIUS, y - over)


def _draw_call(
    figure: go.Figure, call: _Call, period_s: int, radius: float, label: complex, colour: str
) -> None:
    radius += 0.06 * (call.direction - 0.5)
    stay_s = call.departure_s - call.arrival_s
    arc = [radius * _hand(call.arrival_s + stay_s * n / 24, period_s) for n in range(25)]
    _path(figure, [arc[-1], arc[-1] / radius, label], line={"color": colour, "width": 0.6})
    _path(figure, arc, line={"color": colour, "width": 5})
    for point, fill, shown in (arc[0], "white", call.arrives), (arc[-1], colour, call.departs):
        if shown:
            marker = {"color": fill, "size": 10, "line": {"color": colour, "width": 2}}
            _path(figure, [point], mode="markers", marker=marker, text=call.text, hoverinfo="text")
    anchor = "left" if label.real > 0 else "right"
    place = {"x": label.real, "y": label.imag, "xanchor": anchor, "showarrow": False}
    figure.add_annotation(text=call.text, font={"size": 12}, **place)
