"""A run's speed along the line."""

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from cpmodel.physics import Run
from cpmodel.plots.style import MUTED, PALETTE, styled, translucent


def speed_profile(run: Run, *, title: str | None = None) -> go.Figure:
    """Speed against distance under the line's limits, with the gradients below if it has any."""
    lengths_m, limits_kmh, gradients = np.array(run.stretches, dtype=float).T
    ends_km = np.cumsum([0.0, *lengths_m]) / 1000
    rows = [0.7, 0.3] if gradients.any() else [1.0]
    figure = make_subplots(len(rows), shared_xaxes=True, row_heights=rows, vertical_spacing=0.08)
    figure.add_trace(_speed(run))
    if np.isfinite(limits_kmh).any():
        figure.add_trace(_steps("Line speed", ends_km, limits_kmh, "km/h").update(zorder=-1))
    figure.update_yaxes(title_text="Speed (km/h)", rangemode="tozero", row=1)
    if gradients.any():
        slope = _steps("Gradient", ends_km, gradients, "‰")
        slope.update(fill="tozeroy", fillcolor=translucent(MUTED, 0.25), showlegend=False)
        figure.add_trace(slope, row=2, col=1).update_yaxes(title_text="Gradient (‰)", row=2)
    figure.update_xaxes(title_text="Distance (km)", row=len(rows))
    minutes, seconds = divmod(round(run.running_time_s), 60)
    summary = f"{run.length_m / 1000:.1f} km in {minutes} min {seconds} s"
    return styled(figure, title=title or ": ".join(filter(None, [run.stock.name, summary])))


def _speed(run: Run) -> go.Scatter:
    # Speed is straight against time but curved against distance, so sample in time.
    time_s = np.union1d(run.time_s, np.linspace(0, run.time_s[-1], 1000))
    speed_kmh = np.interp(time_s, run.time_s, run.speed_kmh)
    travelled = np.cumsum([0.0, *(np.diff(time_s) * (speed_kmh[:-1] + speed_kmh[1:]))])
    return go.Scatter(
        x=travelled / travelled[-1] * run.length_m / 1000,
        y=speed_kmh,
        customdata=time_s,
        name="Train",
        mode="lines",
        line={"color": PALETTE[0], "width": 2},
        hovertemplate="%{x:.2f} km<br>%{y:.1f} km/h<br>after %{customdata:.0f} s<extra></extra>",
    )


def _steps(name: str, ends_km: np.ndarray, values: np.ndarray, unit: str) -> go.Scatter:
    return go.Scatter(
        x=ends_km,
        y=[*values, values[-1]],
        name=name,
        mode="lines",
        line={"color": MUTED, "width": 1, "shape": "hv"},
        hovertemplate=f"{name} from %{{x:.2f}} km: %{{y}} {unit}<extra></extra>",
    )
