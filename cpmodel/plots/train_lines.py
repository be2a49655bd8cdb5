"""The trains of a train graph: their lines, what hovering shows, and their names."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from cpmodel.plots.station_axis import StationAxis
from cpmodel.plots.style import plain
from cpmodel.railway import Timetable, Visit
from cpmodel.wording import clock_time

UNTYPED = "train"

# Plotly hovers over points, not lines, so long runs get points on the way while there is room.
_HOVER_STEPS, _MOST_POINTS = 16, 30_000
_MOST_NAMES, _WIDTH_PX, _LETTER_PX = 80, 850, 6.5


class Point(NamedTuple):
    time_s: float
    y: float
    text: str


_BREAK = Point(math.nan, math.nan, "")


def train_type(timetable: Timetable, train: str) -> str:
    return timetable.scenario.plans[train].train.type or UNTYPED


def train_points(timetable: Timetable, axis: StationAxis) -> dict[str, list[Point]]:
    """The line of each train that runs on the axis, broken where it leaves."""
    steps = min(_HOVER_STEPS, _MOST_POINTS // len(timetable.runs))
    lines = {train: list(_points(timetable, train, axis, steps)) for train in timetable.runs}
    return {train: line for train, line in lines.items() if line}


def line_trace(lines: list[list[Point]], **look: Any) -> go.Scatter:
    """Many trains as one trace, which a browser draws far faster than a trace for each."""
    points = [point for line in lines for point in (*line, _BREAK)]
    return go.Scatter(
        x=np.array([point.time_s / 3600 for point in points]),
        y=np.array([point.y for point in points], dtype=np.float32),
        text=np.array([point.text for point in points], dtype=object),
        mode="lines",
        hoverinfo="text",
        **look,
    )


def name_trace(
    lines: Mapping[str, list[Point]], colours: Mapping[str, str], axis: StationAxis, span_s: int
) -> go.Scatter:
    """Each train's name where it starts, unless that would crowd the graph or another name."""
    placed: dict[str, tuple[Point, bool, float]] = {}
    for train, line in lines.items() if len(lines) <= _MOST_NAMES else ():
        start, above = line[0], next((p.y > line[0].y for p in line if p.y != line[0].y), True)
        # Chinese letters are twice as wide as Latin ones, and longer in UTF-8.
        width = (len(train) + len(train.encode())) / 2 * _LETTER_PX
        half_s = (width + 2) / 2 * span_s / _WIDTH_PX
        if not any(
            abs(other.time_s - start.time_s) < half_s + other_half_s
            and abs(other.y - start.y) < axis.length / 12
            for other, _, other_half_s in placed.values()
        ):
            placed[train] = start, above, half_s
    return go.Scatter(
        x=[start.time_s / 3600 for start, _, _ in placed.values()],
        y=[start.y for start, _, _ in placed.values()],
        text=[plain(train) for train in placed],
        textposition=[f"{'top' if above else 'bottom'} center" for _, above, _ in placed.values()],
        textfont={"size": 10, "color": [colours[train] for train in placed]},
        mode="markers+text",
        marker={"size": 4, "opacity": 0},  # It keeps the name clear of the line.
        hoverinfo="skip",
        showlegend=False,
    )


def _points(timetable: Timetable, train: str, axis: StationAxis, steps: int) -> Iterator[Point]:
    run, kind = timetable.runs[train], timetable.scenario.plans[train].train.type
    head = f"<b>{plain(train)}</b> {plain(kind or '')}<br>"
    plan = timetable.plan(train)
    delays_s = [
        (visit.start_s - plan.alone[i][0], visit.end_s - plan.alone[i][1]) if plan else ()
        for i, visit in enumerate(run)
    ]
    at = [head + _times(visit) + _delay(own) for visit, own in zip(run, delays_s, strict=True)]
    last_y = None
    for index, (start, end) in enumerate(pairwise(run)):
        leg = axis.leg(start.station, end.station)
        if last_y is not None and (leg is None or leg[0] != last_y):
            yield _BREAK
        if leg and leg[0] != last_y:
            yield from _standing(start, leg[0], at[index])
        if leg:
            if (parts := math.ceil(abs(leg[1] - leg[0]) / axis.length * steps)) > 1:
                text = head + _between(start, end) + _delay(delays_s[index + 1][:1])
                times_s = np.linspace(start.end_s, end.start_s, parts + 1)[1:-1]
                yield from map(Point, times_s, np.linspace(*leg, parts + 1)[1:-1], [text] * parts)
            yield from _standing(end, leg[1], at[index + 1])
        last_y = leg[1] if leg else None


def _standing(visit: Visit, y: float, text: str) -> list[Point]:
    return [Point(time_s, y, text) for time_s in dict.fromkeys((visit.start_s, visit.end_s))]


def _times(visit: Visit) -> str:
    if visit.arrival == visit.departure:
        return f"{plain(visit.station)}: passes {clock_time(visit.start_s)}"
    events = ("arrives", visit.arrival), ("departs", visit.departure)
    times = [f"{verb} {clock_time(time_s)}" for verb, time_s in events if time_s is not None]
    return f"{plain(visit.station)}: {', '.join(times)}"


def _between(start: Visit, end: Visit) -> str:
    leaves, arrives = clock_time(start.end_s), clock_time(end.start_s)
    return f"{plain(start.station)} {leaves} → {plain(end.station)} {arrives}"


def _delay(delays_s: tuple[int, ...]) -> str:
    """The delay on arrival, then on departure if that differs."""
    minutes = dict.fromkeys(f"{round(delay_s / 60, 1):g}" for delay_s in delays_s)
    return f"<br>delay {' → '.join(minutes)} min" if minutes else ""
