"""Figures of planning studies. A case that is not proved never looks like one that is."""

import re
from collections.abc import Iterator

import pandas as pd
import plotly.graph_objects as go

from cpmodel.errors import InputError, unknown
from cpmodel.plots.style import ALERT, INK, MUTED, PALETTE, line_styles, plain, styled
from cpmodel.studies.compression import Compression
from cpmodel.studies.investment import Investment

_UNITS = {"min": "min", "km": "km", "m": "m", "kmh": "km/h", "s": "s", "percent": "%"}
_TITLES = {
    "objective": "Objective (weighted min)",
    "bound": "Bound (weighted min)",
    "gap": "Gap (share of the objective)",
    "seconds": "Search time (s)",
}
_DOUBT = "not proved"


def sweep_curves(
    table: pd.DataFrame, x: str, y: str = "objective", *, by: str | None = None
) -> go.Figure:
    """Column `y` of a sweep against `x`, with a curve for each value of `by`.

    Unproved cases are hollow, and their objective has a bar down to its bound.
    """
    _check_columns(table, [y], [x] if by is None else [x, by])
    groups = [(y, table)] if by is None else list(table.groupby(by, sort=False, dropna=False))
    styles = line_styles(str(name) for name, _ in groups)
    figure = go.Figure()
    for name, cases in groups:
        cases = cases.sort_values(x) if _is_number(cases[x]) else cases
        trace = _cases_trace(cases, _axis_values(cases[x]), y, styles[str(name)]["color"])
        mode = "lines+markers" if _is_number(cases[x]) else "markers"
        look = {"name": plain(name), "line": styles[str(name)], "showlegend": by is not None}
        figure.add_trace(trace.update(mode=mode, **look))
    figure.add_traces(list(_doubts(table, x, y)))
    figure.update_layout(legend_title_text=by and _title(by), showlegend=True)
    figure.update_xaxes(title_text=_title(x), type="linear" if _is_number(table[x]) else "category")
    if _is_number(table[x]) and table[x].nunique() <= 15:
        figure.update_xaxes(tickvals=table[x].unique(), tickformat=",.4~r")
    return styled(figure.update_yaxes(title_text=_title(y)))


def sweep_map(table: pd.DataFrame, x: str, y: str, value: str = "objective") -> go.Figure:
    """A sweep's `value` in a cell for each `x` and `y`. A star marks a case that is not proved."""
    _check_columns(table, [value], [x, y])
    largest = table[value].abs().max()
    digits = 0 if largest >= 100 else 1 if largest >= 10 else 3
    cells = pd.DataFrame({"x": table[x].map(_label), "y": table[y].map(_label), "z": table[value]})
    cells["text"] = [
        status if pd.isna(z) else f"{z:,.{digits}f}" + ("" if proved else "*")
        for z, status, proved in zip(table[value], table.status, table.proved, strict=True)
    ]
    cells["hover"] = _verdicts(table)
    order = {"index": cells.y.unique(), "columns": cells.x.unique()}
    z, text, hover = (
        cells.pivot(index="y", columns="x", values=name).reindex(**order)
        for name in ("z", "text", "hover")
    )
    heatmap = go.Heatmap(
        x=list(z.columns),
        y=list(z.index),
        z=z.to_numpy(float),
        text=text.fillna("").to_numpy(),
        customdata=hover.fillna("").to_numpy(),
        texttemplate="%{text}",
        textfont={"size": 12},
        hovertemplate="%{text}<br>%{customdata}<extra></extra>",
        colorscale=[[0, "#F2F7FB"], [1, "#08487A"]],
        colorbar={"title": {"text": _title(value), "side": "right"}, "thickness": 14},
        xgap=2,
        ygap=2,
    )
    figure = go.Figure(heatmap)
    figure.update_xaxes(title_text=_title(x), type="category", showgrid=False)
    figure.update_yaxes(title_text=_title(y), type="category", showgrid=False)
    if not table.proved.all():
        place = {"xref": "paper", "yref": "paper", "x": 1, "y": 1, "yanchor": "bottom"}
        figure.add_annotation(text=f"* {_DOUBT}", showarrow=False, **place)
    return styled(figure, height=max(320, 130 + 32 * len(z)))


def investment_options(investment: Investment) -> go.Figure:
    """Each package's objective against its cost, with the best for each budget joined up."""
    table = investment.table.sort_values(["cost", "objective"])
    solved = table.dropna(subset="objective")
    best = solved[solved.objective == solved.objective.cummin()].drop_duplicates("objective")
    figure = go.Figure()
    figure.add_scatter(
        x=best.cost,
        y=best.objective,
        name="best for a budget",
        mode="lines",
        line={"shape": "hv", "color": PALETTE[1]},
        hoverinfo="skip",
    )
    packages = _cases_trace(table, table.cost, "objective", PALETTE[0])
    hover = [f"{plain(a)}<br>{b}" for a, b in zip(table.works, _verdicts(table), strict=True)]
    figure.add_trace(packages.update(name="package of works", mode="markers", text=hover))
    figure.add_traces(list(_doubts(table, "cost", "objective")))
    if investment.objective is not None:
        label = f"<b>{plain(investment.table.works.iloc[0])}</b>"
        left = investment.cost > table.cost.max() / 2
        place = {"ax": -30 if left else 30, "ay": 25, "xanchor": "right" if left else "left"}
        figure.add_annotation(x=investment.cost, y=investment.objective, text=label, **place)
    figure.update_xaxes(title_text="Cost (in the budget's unit)")
    return styled(figure.update_yaxes(title_text=_title("objective")))


def occupancy(compression: Compression) -> go.Figure:
    """A bar for each section's occupancy, with the bottleneck picked out."""
    table = compression.table
    ends = list(zip(table["from"], table["to"], strict=True))
    worst = [pair == compression.bottleneck for pair in ends]
    bars = go.Bar(
        x=table.occupancy_percent,
        y=[plain(" - ".join(pair)) for pair in ends],
        orientation="h",
        marker_color=[ALERT if is_worst else PALETTE[0] for is_worst in worst],
        text=[
            f"{percent:.0f}%" + ", the bottleneck" * is_worst
            for percent, is_worst in zip(table.occupancy_percent, worst, strict=True)
        ],
        textposition="outside",
        cliponaxis=False,
        customdata=table[["trains", "occupied_min"]],
        hovertemplate="%{y}: %{customdata[0]} trains take %{customdata[1]:.0f} min<extra></extra>",
    )
    figure = go.Figure(bars)
    figure.update_xaxes(
        title_text=f"Occupancy from {compression.start} to {compression.end} (%)",
        range=[0, max(100, 1.25 * table.occupancy_percent.max())],
    )
    figure.update_yaxes(title_text="Section", type="category", autorange="reversed")
    return styled(figure, height=max(260, 110 + 22 * len(table)))


def _cases_trace(cases: pd.DataFrame, x: pd.Series, y: str, colour: str) -> go.Scatter:
    trace = go.Scatter(
        x=x,
        y=cases[y],
        text=_verdicts(cases),
        marker={
            "size": 9,
            "color": [colour if proved else "white" for proved in cases.proved],
            "line": {"color": colour, "width": 2},
        },
        hovertemplate="%{x}: %{y:,.2f}<br>%{text}<extra></extra>",
    )
    if y == "objective" and not cases.proved.all():
        below = (cases.objective - cases.bound).fillna(0)
        bars = {"color": colour, "thickness": 1, "width": 0}
        trace.error_y = {"symmetric": False, "array": 0 * below, "arrayminus": below, **bars}
    return trace


def _doubts(table: pd.DataFrame, x: str, y: str) -> Iterator[go.Scatter]:
    """The legend's word on hollow markers, and a cross above the rest for a case with no value."""
    if not table.proved[table[y].notna()].all():
        hollow = {"size": 9, "color": "white", "line": {"color": MUTED, "width": 2}}
        name = _DOUBT + " (bar: down to the bound)" * (y == "objective")
        yield go.Scatter(x=[None], y=[None], name=name, mode="markers", marker=hollow)
    top = table[y].max() + 0.1 * (table[y].max() - table[y].min()) if table[y].count() else 0
    symbols = {"infeasible": "x", "failed": "triangle-up-open"}
    for status, cases in table[table[y].isna()].groupby("status"):
        yield go.Scatter(
            x=_axis_values(cases[x]),
            y=[top] * len(cases),
            name=f"{status}: no value",
            mode="markers",
            marker={"symbol": symbols.get(str(status), "square-open"), "size": 9, "color": INK},
            hoverinfo="x+name",
        )


def _verdicts(table: pd.DataFrame) -> list[str]:
    return [
        f"{_DOUBT}, gap {gap:.1%}" if status == "feasible" else status
        for status, gap in zip(table.status, table.gap, strict=True)
    ]


def _is_number(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _axis_values(column: pd.Series) -> pd.Series:
    return column if _is_number(column) else column.map(_label)


def _label(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else plain(value)


def _title(column: str) -> str:
    """`mean_delay_min` as `Mean delay (min)`."""
    *words, last = re.split("[_ ]", column)
    name = " ".join([*words, f"({_UNITS[last]})" if words and last in _UNITS else last])
    return _TITLES.get(column) or plain(name[:1].upper() + name[1:])


def _check_columns(table: pd.DataFrame, values: list[str], keys: list[str]) -> None:
    names = [*keys, *values, "status", "proved", "gap"]
    if strange := [name for name in names if name not in table]:
        raise InputError(unknown("column", name, map(str, table)) for name in strange)
    if table.duplicated(keys).any():
        raise InputError(
            f"several cases have the same {' and '.join(keys)}; keep one value of each other "
            "column of the grid, or give one to `by`"
        )
