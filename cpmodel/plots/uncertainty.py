"""Figures of random delay: arrivals, knock-on, and the price of allowing for it."""

from collections.abc import Iterable
from typing import Literal

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from cpmodel.errors import InputError, unknown
from cpmodel.plots.style import MUTED, PALETTE, names_axis, plain, styled, translucent
from cpmodel.studies import Estimate, Robustness

MOST_PLACES = 30


def arrivals(study: Estimate | Robustness, *, trains: Iterable[str] | None = None) -> go.Figure:
    """The spread of each train's arrival: a box for the middle half of the draws, whiskers from
    the 10th to the 90th percentile, and a dashed line at the mean.
    """
    if isinstance(study, Estimate):
        plans, label = study.scenario.plans, "Arrival after due (min)"
        late = study.samples - [(plan.due_s - plan.departure_s) / 60 for plan in plans.values()]
    elif isinstance(study, Robustness):
        late, label = study.delays, "Arrival after the timetable (min)"
    else:
        raise InputError("arrivals draws what studies.estimate or studies.robustness returns")
    if trains is not None:
        chosen = [trains] if isinstance(trains, str) else list(dict.fromkeys(map(str, trains)))
        if strange := [name for name in chosen if name not in late]:
            raise InputError(unknown("train", name, late.columns) for name in strange)
        late = late[chosen]
    shares = {"lowerfence": 0.1, "q1": 0.25, "median": 0.5, "q3": 0.75, "upperfence": 0.9}
    box = go.Box(
        x=list(map(plain, late)),
        mean=late.mean().round(1).tolist(),
        **{name: late.quantile(share).round(1).tolist() for name, share in shares.items()},
        name="",
        line={"color": PALETTE[0], "width": 1.5 if late.shape[1] < 60 else 0.7},
        fillcolor=translucent(PALETTE[0], 0.25),
    )
    figure = go.Figure(box).update_layout(xaxis=names_axis("Train"), yaxis_title=label)
    figure.update_yaxes(zeroline=True, zerolinecolor=MUTED, rangemode="tozero")
    return styled(figure, title=f"Arrivals in {len(late):,} draws, 10th to 90th percentile")


def knock_on(robustness: Robustness, *, by: Literal["train", "place"] = "train") -> go.Figure:
    """The mean primary and knock-on delay of each train, or at the places where most arises."""
    if not isinstance(robustness, Robustness):
        raise InputError("knock_on draws what studies.robustness returns")
    if by not in ("train", "place"):
        raise InputError(f"by: {unknown('grouping', str(by), ['train', 'place'])}")
    table = robustness.trains
    if by == "place":
        worst = (robustness.places.primary_min + robustness.places.knock_on_min).nlargest(
            MOST_PLACES
        )
        table = robustness.places.loc[worst.index]
    figure, names = go.Figure(), list(map(plain, table[by]))
    figure.add_bar(x=names, y=table.primary_min.round(2).tolist(), name="primary")
    figure.add_bar(x=names, y=table.knock_on_min.round(2).tolist(), name="knock-on")
    figure.update_layout(barmode="stack", legend_traceorder="normal")
    figure.update_layout(xaxis=names_axis(by.capitalize()), yaxis_title="Mean delay (min)")
    return styled(figure, title=f"Primary and knock-on delay, by {by}")


def risk_curve(table: pd.DataFrame) -> go.Figure:
    """The costs and the punctuality of `studies.risk_trade_off`, against the weight of risk."""
    costs = {"expected_cost": "expected", "planned_cost": "planned", "expected_rise": "rise"}
    if not isinstance(table, pd.DataFrame) or not {"risk", "punctuality", *costs} <= set(table):
        raise InputError("risk_curve draws the table that studies.risk_trade_off returns")
    figure, risks = make_subplots(cols=2, horizontal_spacing=0.1), table.risk.tolist()
    for (column, name), dash in zip(costs.items(), ("solid", "dash", "dot"), strict=True):
        values = table[column].round(1).tolist()
        figure.add_scatter(x=risks, y=values, name=name, line_dash=dash, row=1, col=1)
    percents = (100 * table.punctuality).round(1).tolist()
    figure.add_scatter(x=risks, y=percents, name="punctuality", showlegend=False, row=1, col=2)
    figure.update_traces(mode="lines+markers").update_xaxes(title_text="Weight of risk")
    figure.update_yaxes(title_text="Cost (weighted min)", rangemode="tozero", col=1)
    figure.update_yaxes(title_text="Punctual trains (%)", range=[0, 102], col=2)
    return styled(figure, title="Allowing for risk, tried on fresh delays")
