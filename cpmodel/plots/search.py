"""How a search closed its gap."""

import plotly.graph_objects as go

from cpmodel.plots.style import PALETTE, styled, translucent
from cpmodel.scheduling.result import Milestone, Result, require_result

_UNSEEN = {
    "mode": "lines",
    "line": {"shape": "hv", "width": 0},
    "showlegend": False,
    "hoverinfo": "skip",
}


def convergence(result: Result) -> go.Figure:
    """The best objective and the proved bound against time. The optimum lies between them."""
    require_result(result)
    end = Milestone(result.seconds, result.objective, result.bound or 0)
    history = [*result.history, end]
    found = [step for step in history if step.objective is not None]
    figure = go.Figure()
    for name, steps, values, colour, dash in (
        ("best timetable", found, [step.objective for step in found], PALETTE[0], "solid"),
        ("proved bound", history, [step.bound for step in history], PALETTE[1], "dash"),
    ):
        figure.add_scatter(
            x=[step.seconds for step in steps],
            y=values,
            name=name,
            mode="lines+markers",
            line={"shape": "hv", "color": colour, "dash": dash},
            marker={"size": 5},
            hovertemplate="%{y:,.2f} after %{x:.2f} s",
        )
    figure.add_scatter(
        x=[step.seconds for step in found],
        y=[step.objective for step in found],
        **_UNSEEN,
    )
    figure.add_scatter(
        x=[step.seconds for step in found],
        y=[step.bound for step in found],
        fill="tonexty",
        fillcolor=translucent(PALETTE[0], 0.08),
        **_UNSEEN,
    )
    measure = result.minimised.replace("-", " ").capitalize()
    figure.update_xaxes(title_text="Search time (s)", rangemode="tozero")
    figure.update_yaxes(title_text=f"{measure} (weighted min)", rangemode="tozero")
    figure.update_layout(legend_traceorder="normal")
    gap = f", gap {result.gap:.1%}" if result.gap else ""
    return styled(figure, title=f"{result.status.capitalize()}{gap} after {result.seconds:.1f} s")
