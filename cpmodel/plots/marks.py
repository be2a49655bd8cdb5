"""What a train graph shows besides its trains: tracks, closures, blocking times and conflicts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from textwrap import wrap
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cpmodel.plots.station_axis import StationAxis
from cpmodel.plots.style import ALERT, MUTED, PALETTE, plain, translucent
from cpmodel.plots.train_lines import train_type
from cpmodel.railway import Conflict, Timetable
from cpmodel.railway.blocking import blocking_times
from cpmodel.wording import clock_time

Box = tuple[float, float, float, float]  # from and to in seconds, then from and to on the axis


def box_trace(boxes: Iterable[Box], colour: str, opacity: float, **look: Any) -> go.Scatter:
    corners = np.array([(*box, np.nan) for box in boxes])
    return go.Scatter(
        x=corners[:, [0, 1, 1, 0, 0, 4]].ravel() / 3600,
        y=corners[:, [2, 2, 3, 3, 2, 4]].ravel(),
        mode="lines",
        fill="toself",
        fillcolor=translucent(colour, opacity),
        line={"width": 0.5, "color": translucent(colour, 2 * opacity)},
        **look,
    )


def double_track_traces(axis: StationAxis, start_s: int, end_s: int) -> Iterator[go.Scatter]:
    """On a line that is partly single, a tint where trains may cross between stations."""
    single = {ends: axis.network.neighbours[ends[0]][ends[1]].tracks == 1 for ends in axis.sections}
    spans = {(min(ys), max(ys)) for ends, ys in axis.sections.items() if not single[ends]}
    if spans and any(single.values()):
        boxes = [(start_s, end_s, *span) for span in sorted(spans)]
        trace = box_trace(boxes, PALETTE[0], 0.06, name="two or more tracks", hoverinfo="skip")
        yield trace.update(line_width=0, legendrank=1500)


def closure_traces(timetable: Timetable, axis: StationAxis) -> Iterator[go.Scatter]:
    for closure in timetable.scenario.closures:
        if ends := axis.leg(closure.from_, closure.to):
            what = f"Track {closure.track} of " if closure.track else ""
            yield box_trace(
                [(closure.start, closure.end, *ends)],
                MUTED,
                0.15 if closure.track else 0.3,
                name="closure",
                legendrank=1500,
                hoveron="fills",
                hoverinfo="text",
                text=f"{what}{plain(closure.from_)} - {plain(closure.to)} closed "
                f"from {clock_time(closure.start)} to {clock_time(closure.end)}",
            )


def stair_traces(
    timetable: Timetable, axis: StationAxis, styles: Mapping[str, Mapping[str, str]]
) -> Iterator[go.Scatter]:
    boxes: dict[str, list[Box]] = {}
    for hold in blocking_times(timetable):
        if ends := axis.leg(hold.from_, hold.to):
            near, far = (ends[0] + share * (ends[1] - ends[0]) for share in (hold.near, hold.far))
            box = (hold.start_s, hold.end_s, min(near, far), max(near, far))
            boxes.setdefault(train_type(timetable, hold.train), []).append(box)
    for kind, own in boxes.items():
        look = {"name": plain(kind), "showlegend": False, "hoverinfo": "skip"}
        yield box_trace(own, styles[kind]["color"], 0.2, **look)


def conflict_traces(
    conflicts: Sequence[Conflict], timetable: Timetable, axis: StationAxis
) -> Iterator[go.Scatter]:
    marks = [(*spot, one) for one in conflicts for spot in _spots(one, timetable, axis)]
    if marks:
        yield go.Scatter(
            x=[time_s / 3600 for time_s, _, _ in marks],
            y=[y for _, y, _ in marks],
            text=["<br>".join(map(plain, wrap(one.message, 60))) for _, _, one in marks],
            name="conflict",
            mode="markers",
            marker={
                "symbol": "circle-open",
                "size": 11 if len(marks) < 200 else 5,
                "color": ALERT,
                "line": {"width": 2 if len(marks) < 200 else 1},
            },
            hoverinfo="text",
        )


def _spots(
    conflict: Conflict, timetable: Timetable, axis: StationAxis
) -> list[tuple[float, float]]:
    """When and where to mark a conflict: in a section, where its trains come closest."""
    if conflict.start_s is None or not conflict.stations:
        return []
    if len(conflict.stations) == 1:
        return [(conflict.start_s, y) for y in axis.places(conflict.stations[0])[:1]]
    ends = axis.leg(*conflict.stations)
    if ends is None:
        return []
    times_s = np.linspace(conflict.start_s, conflict.end_s or conflict.start_s, 41)
    places = [
        np.interp(times_s, (start.end_s, end.start_s), leg)
        for train in conflict.trains
        for start, end in pairwise(timetable.runs.get(train, ()))
        if start.station in conflict.stations and end.station in conflict.stations
        if start.end_s <= times_s[-1] and times_s[0] <= end.start_s
        if (leg := axis.leg(start.station, end.station))
    ] or [np.full_like(times_s, sum(ends) / 2)]
    closest = np.ptp(places, axis=0).argmin() if len(places) > 1 else len(times_s) // 2
    return [(float(times_s[closest]), float(np.mean(places, axis=0)[closest]))]
