"""The train graph: time across, stations down, a line for each train."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import plotly.graph_objects as go

from cpmodel.plots import marks
from cpmodel.plots.routes import busiest_routes, chosen_route
from cpmodel.plots.station_axis import StationAxis
from cpmodel.plots.style import MUTED, clock_axis, line_styles, plain, styled
from cpmodel.plots.train_lines import UNTYPED, line_trace, name_trace, train_points, train_type
from cpmodel.railway import Timetable, find_conflicts
from cpmodel.railway.arguments import require_timetable

_FRAME_PX, _TITLE_PX, _GAP_PX = 115, 35, 60
_MOST_TRAINS_IN_VIEW, _TRAINS_IN_FIRST_VIEW = 250, 80


def train_graph(
    timetable: Timetable,
    *,
    route: Sequence[str] | None = None,
    unresolved: bool = False,
    against: Timetable | None = None,
    stairs: bool = False,
    title: str | None = None,
) -> go.Figure:
    """Draw a timetable, with its closures shaded and its conflicts, if any, ringed.

    Args:
        route: The stations to show, by their ends and any others that fix the way.
            By default the busiest route, with each branch below it.
        unresolved: Add a panel of each train as it would run with the line to itself.
        against: Another timetable, to draw in grey underneath.
        stairs: Shade the time for which each train blocks each block.
        title: By default the scenario's name.

    The time axis is in hours: `figure.update_xaxes(range=[6, 9.5])` shows 6:00 to 9:30.
    """
    scenario = require_timetable(timetable).scenario
    routes = busiest_routes(timetable) if route is None else [chosen_route(scenario.network, route)]
    axis = StationAxis.along(scenario.network, routes)
    panels = [Timetable.unresolved(scenario), timetable] if unresolved else [timetable]
    shown = panels if against is None else [*panels, require_timetable(against, "against")]
    start_s, end_s = _span_s(shown, axis)

    termini = Counter(run[end].station for run in timetable.runs.values() for end in (0, -1))
    figure = go.Figure()
    panel_px = axis.height_px(280, 700) if unresolved else axis.height_px(420, 1000)
    plot_px = len(panels) * (panel_px + _GAP_PX) - _GAP_PX
    for number, panel in enumerate(panels):
        suffix, name = ("", "Timetable") if panel is timetable else ("2", "Unresolved")
        conflicts = find_conflicts(scenario, panel)
        traces = [
            *marks.double_track_traces(axis, start_s, end_s),
            *marks.closure_traces(panel, axis),
            *(_shadows(against, axis) if against and panel is timetable else ()),
            *_trains(panel, axis, end_s - start_s, stairs=stairs),
            *marks.conflict_traces(conflicts, panel, axis),
        ]
        figure.add_traces(
            [trace.update(xaxis=f"x{suffix}", yaxis=f"y{suffix}") for trace in traces]
        )
        top = 1 - number * (panel_px + _GAP_PX) / plot_px
        place = {"domain": [max(0, top - panel_px / plot_px), top], "fixedrange": False}
        figure.layout[f"yaxis{suffix}"] = axis.layout(panel_px, termini) | place
        if unresolved or conflicts:
            count = f"{len(conflicts) or 'no'} conflict{'s' * (len(conflicts) != 1)}"
            _caption(figure, top, f"<b>{name}</b>: {count}" if unresolved else count)
    _share_legend(figure)
    figure.update_layout(xaxis=_time_axis(start_s, end_s, len(timetable.runs)), hoverdistance=30)
    if unresolved:
        linked = {"matches": "x", "anchor": "y2", "title": None, "range": figure.layout.xaxis.range}
        figure.layout["xaxis2"] = clock_axis(start_s, end_s) | linked

    title = scenario.settings.name if title is None else title
    if route is None and (hidden := _hidden_sections(timetable, axis)):
        note = f"{hidden} sections with trains are not shown: choose a route"
        title = f"{title} ({note})" if title else note
    return styled(figure, title=title, height=plot_px + _FRAME_PX + _TITLE_PX * bool(title))


def _span_s(timetables: list[Timetable], axis: StationAxis) -> tuple[int, int]:
    """From the first to the last event at the stations shown."""
    stations = {name for band in axis.bands for name, _ in band}
    visits = [visit for timetable in timetables for visit in timetable.visits]
    visits = [visit for visit in visits if visit.station in stations] or visits
    return min(visit.start_s for visit in visits), max(visit.end_s for visit in visits)


def _time_axis(start_s: int, end_s: int, trains: int) -> dict[str, Any]:
    """Too many trains for one view open on the first of them, with a slider for the rest."""
    axis = clock_axis(start_s, end_s)
    if trains > _MOST_TRAINS_IN_VIEW:
        view_s = (end_s - start_s) * _TRAINS_IN_FIRST_VIEW / trains
        axis["range"] = [start_s / 3600, (start_s + view_s) / 3600]
        axis["rangeslider"] = {"visible": True, "thickness": 0.06}
    return axis


def _trains(
    timetable: Timetable, axis: StationAxis, span_s: int, *, stairs: bool
) -> Iterator[go.Scatter]:
    scenario = timetable.scenario
    used = dict.fromkeys(train.type or UNTYPED for train in scenario.trains)
    styles = line_styles([*(row.type for row in scenario.train_types if row.type in used), *used])
    lines = train_points(timetable, axis)
    kinds = {train: train_type(timetable, train) for train in lines}
    width = 1.8 if len(lines) <= 60 else 1.2 if len(lines) <= 200 else 0.8
    if stairs:
        yield from marks.stair_traces(timetable, axis, styles)
    for kind, style in styles.items():
        if own := [train for train in lines if kinds[train] == kind]:
            look = {"name": plain(kind), "line": {**style, "width": width}}
            yield line_trace([lines[train] for train in own], **look)
    colours = {train: styles[kind]["color"] for train, kind in kinds.items()}
    yield name_trace(lines, colours, axis, span_s)


def _shadows(other: Timetable, axis: StationAxis) -> Iterator[go.Scatter]:
    own_axis = axis.on(other.scenario.network)
    if own_axis.bands:
        lines = list(train_points(other, own_axis).values())
        look = {"color": MUTED, "width": 1, "dash": "dot"}
        yield line_trace(lines, name="compared with", line=look, legendrank=2000)


def _caption(figure: go.Figure, top: float, text: str) -> None:
    place = {"xref": "paper", "yref": "paper", "x": 1, "y": top, "yanchor": "bottom"}
    figure.add_annotation(text=text, showarrow=False, xanchor="right", **place)


def _share_legend(figure: go.Figure) -> None:
    """One entry for each name, which hides or shows all that bear it."""
    figure.layout.showlegend = True
    seen = set()
    for trace in figure.data:
        if trace.name:
            trace.legendgroup = trace.name
            if trace.showlegend is None:
                trace.showlegend = trace.name not in seen
                seen.add(trace.name)


def _hidden_sections(timetable: Timetable, axis: StationAxis) -> int:
    legs = {(a.station, b.station) for run in timetable.runs.values() for a, b in pairwise(run)}
    return len({frozenset(leg) for leg in legs if axis.leg(*leg) is None})
