"""The look that all figures share."""

import html
import math
from collections.abc import Iterable
from typing import Any

import plotly.graph_objects as go

from cpmodel.wording import clock_time

# Okabe and Ito's colours, which colour-blind readers can tell apart. Their yellow is left out,
# being too faint for a line, and their vermilion is kept for what is wrong.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#332288")
ALERT = "#D55E00"
INK = "#24292F"
MUTED = "#7A828C"
GRID = "#E6E9ED"
FONT = 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif'

_DASHES = ("solid", "dash", "dashdot", "dot")
_MOST_CLOCK_LABELS = 8000
_LEGEND_LETTERS = 120


def plain(name: object) -> str:
    """A user's name as text: plotly would read tags, `%{fields}` and `$formulas$` in it."""
    return html.escape(str(name), quote=False).replace("%", "&#37;").replace("$", "&#36;")


def line_styles(names: Iterable[str]) -> dict[str, dict[str, str]]:
    """A plotly `line` for each distinct name: a colour, then a dash once the colours run out."""
    styles = {}
    for index, name in enumerate(dict.fromkeys(names)):
        lap, colour = divmod(index, len(PALETTE))
        styles[name] = {"color": PALETTE[colour], "dash": _DASHES[lap % len(_DASHES)]}
    return styles


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def styled(figure: go.Figure, *, title: str | None = None, height: int = 460) -> go.Figure:
    """Give a figure the shared look, with its legend in a row above the plot if it fits."""
    names = {trace.name for trace in figure.data if trace.name}
    fits = sum(len(name) + 6 for name in names) <= _LEGEND_LETTERS
    axis = {
        "gridcolor": GRID,
        "linecolor": MUTED,
        "showline": True,
        "zeroline": False,
        "automargin": True,
        "title": {"standoff": 10},
    }
    look = {
        "font": {"family": FONT, "size": 13, "color": INK},
        "colorway": PALETTE,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "align": "left", "font": {"color": INK}},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"} if fits else {},
        "title": {"x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 16}},
        "margin": {"l": 60, "r": 30, "t": 80 if title else 45, "b": 50},
        "xaxis": axis,
        "yaxis": axis,
    }
    return figure.update_layout(
        template={"layout": look}, title_text=title and plain(title), height=height
    )


def names_axis(title: str) -> dict[str, Any]:
    """An axis of names, which stay names even if they look like numbers or dates."""
    return {"title": {"text": title}, "type": "category"}


def clock_axis(start_s: float, end_s: float) -> dict[str, Any]:
    """An axis for values in hours from the first midnight, labelled 23:30, 24:00, 24:30.

    Plotly picks the ticks, so they follow a zoom; each tick it may pick is given its clock time.
    """
    margin_s = max(60, (end_s - start_s) / 35)
    start_s, end_s = start_s - margin_s, end_s + margin_s
    steps_s = (36, 180, 360, 1800, 3600)
    step_s = next((s for s in steps_s if end_s - start_s <= s * _MOST_CLOCK_LABELS), 36_000)
    ticks_s = range(math.floor(start_s / step_s) * step_s, math.ceil(end_s) + step_s, step_s)
    return {
        "title": {"text": "Time (h:mm)"},
        "range": [start_s / 3600, end_s / 3600],
        "nticks": 16,
        "tickangle": 0,
        "tickformat": ".4~f",
        "ticksuffix": " h",
        "labelalias": {
            f"{tick_s / 3600:g} h": clock_time(tick_s) for tick_s in ticks_s if tick_s >= 0
        },
    }
