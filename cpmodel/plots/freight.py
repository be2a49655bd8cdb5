"""Where a timetable puts trains aside, what delays them, and how it uses a station."""

from collections import Counter
from typing import Literal

import plotly.graph_objects as go

from cpmodel.errors import InputError, unknown
from cpmodel.plots.style import PALETTE, clock_axis, line_styles, names_axis, plain, styled
from cpmodel.plots.train_lines import train_type
from cpmodel.railway import Timetable, Visit
from cpmodel.railway.arguments import require_timetable
from cpmodel.wording import clock_time

_ACTIVITIES = {"locomotive": "late locomotive", "crew": "crew change", "yard": "yard work"}


def sidings(timetable: Timetable, *, by: Literal["station", "priority"] = "station") -> go.Figure:
    """How often trains on their way are put on a siding, or on a yard track with no work there.

    By `station`, the count at each. By `priority`, the share of each class that takes so many.
    """
    if by not in ("station", "priority"):
        raise InputError(f"by: {unknown('grouping', str(by), ['station', 'priority'])}")
    scenario, taken = require_timetable(timetable).scenario, _put_aside(timetable)
    classes = {name: scenario.plans[name].train.priority or "none" for name in timetable.runs}
    stations = [row.station for row in scenario.stations if len(row.track_kinds()) > 1]
    by_train, figure = Counter(visit.train for visit in taken), go.Figure()
    for priority, size in Counter(classes.values()).items():
        if by == "station":
            counts = Counter(visit.station for visit in taken if classes[visit.train] == priority)
            x, y = list(map(plain, stations)), [float(counts[name]) for name in stations]
        else:
            trains = Counter(by_train[name] for name in classes if classes[name] == priority)
            numbers = range(max(by_train.values(), default=0) + 1)
            x, y = list(map(str, numbers)), [round(100 * trains[n] / size, 1) for n in numbers]
        figure.add_bar(x=x, y=y, name=plain(priority), showlegend=True)
    figure.update_layout(legend={"title_text": "Priority", "traceorder": "normal"})
    if by == "station":
        figure.update_layout(barmode="stack", xaxis=names_axis("Station"))
        few = len(taken) < 10
        figure.update_yaxes(title_text="Trains put aside", dtick=1 if few else None, minallowed=0)
    else:
        figure.update_layout(xaxis=names_axis("Sidings taken"), yaxis_title="Trains (% of class)")
    return styled(figure, title=f"Sidings taken, by {by}")


def delay_by_cause(timetable: Timetable) -> go.Figure:
    """What each train loses, at its destination, against a run alone and with no activities.

    Where activities overlap, the locomotive counts first, then the crew.
    """
    scenario = require_timetable(timetable).scenario
    arrivals_s, kinds = [], list(_ACTIVITIES)
    for count in range(len(kinds) + 1):
        rows = [row for row in scenario.activities if row.activity in kinds[:count]]
        plans = scenario.replace(activities=rows).plans
        arrivals_s.append([plans[name].alone[-1][0] for name in timetable.runs])
    arrivals_s.append([run[-1].start_s for run in timetable.runs.values()])
    figure, names = go.Figure(), list(map(plain, timetable.runs))
    causes = [*_ACTIVITIES.values(), "other trains and restrictions"]
    for step, (cause, colour) in enumerate(zip(causes, [*PALETTE[1:4], PALETTE[0]], strict=True)):
        pairs = zip(arrivals_s[step], arrivals_s[step + 1], strict=True)
        lost_min = [round((after - before) / 60, 1) for before, after in pairs]
        if any(lost_min) or cause == causes[-1]:
            figure.add_bar(x=names, y=lost_min, name=cause, marker_color=colour, showlegend=True)
    figure.update_layout(barmode="relative", xaxis=names_axis("Train"), yaxis_title="Delay (min)")
    return styled(figure.update_traces(marker_line_width=0), title="Delay by cause")


def track_occupancy(timetable: Timetable, station: str) -> go.Figure:
    """Which train stands on which of a station's tracks, and when. A pass is a thin mark."""
    scenario = require_timetable(timetable).scenario
    if (row := scenario.network.stations.get(str(station))) is None:
        raise InputError(unknown("station", str(station), scenario.network.stations))
    if not (visits := [visit for visit in timetable.visits if visit.station == row.station]):
        raise InputError(f"no train of the timetable comes to {row.station!r}; choose another")
    tracks = {n: f"{n} {kind}" for kind, numbers in row.track_kinds().items() for n in numbers}
    lanes = [tracks.get(v.track or 0) or v.track_kind or "any track" for v in visits]
    types = [train_type(timetable, visit.train) for visit in visits]
    figure = go.Figure()
    for kind, style in line_styles(types).items():
        own = [(v, lane) for v, lane, of in zip(visits, lanes, types, strict=True) if of == kind]
        figure.add_bar(
            base=[visit.start_s / 3600 for visit, _ in own],
            x=[max(1, visit.end_s - visit.start_s) / 3600 for visit, _ in own],
            y=[lane for _, lane in own],
            text=[plain(visit.train) for visit, _ in own],
            hovertext=[
                f"{plain(v.train)}: {clock_time(v.start_s)} to {clock_time(v.end_s)}"
                for v, _ in own
            ],
            name=plain(kind),
            marker={"color": style["color"], "opacity": 0.85, "line": {"color": style["color"]}},
        )
    figure.update_traces(
        orientation="h", width=0.6, marker_line_width=2, hoverinfo="text", textangle=0
    ).update_traces(textposition="inside", insidetextanchor="middle")
    order = list(dict.fromkeys([*tracks.values(), *lanes]))
    figure.update_layout(
        barmode="overlay",
        uniformtext={"minsize": 10, "mode": "hide"},
        xaxis=clock_axis(min(v.start_s for v in visits), max(v.end_s for v in visits)),
        yaxis=names_axis("Track") | {"categoryarray": order, "range": [len(order) - 0.5, -0.5]},
    )
    return styled(figure, title=f"Tracks at {row.station}", height=180 + 40 * len(order))


def _put_aside(timetable: Timetable) -> list[Visit]:
    return [
        visit
        for name, run in timetable.runs.items()
        if (plan := timetable.plan(name))
        for visit, call in zip(run[1:-1], plan.calls[1:-1], strict=True)
        if _kind(timetable, visit) in ("siding", "yard") and not call.yard_work
    ]


def _kind(timetable: Timetable, visit: Visit) -> str | None:
    kinds = timetable.scenario.network.stations[visit.station].track_kinds()
    return visit.track_kind or next((kind for kind in kinds if visit.track in kinds[kind]), None)
