"""Plotly figures. Each function returns a `Figure` to show, restyle or save."""

from typing import TYPE_CHECKING

from cpmodel.lazy import lazy_exports

if TYPE_CHECKING:
    from cpmodel.plots.freight import delay_by_cause as delay_by_cause
    from cpmodel.plots.freight import sidings as sidings
    from cpmodel.plots.freight import track_occupancy as track_occupancy
    from cpmodel.plots.graph import train_graph as train_graph
    from cpmodel.plots.line_maps import line_map as line_map
    from cpmodel.plots.line_maps import moving_trains as moving_trains
    from cpmodel.plots.periodic import clock_face as clock_face
    from cpmodel.plots.periodic import periodic_graph as periodic_graph
    from cpmodel.plots.planning import investment_options as investment_options
    from cpmodel.plots.planning import occupancy as occupancy
    from cpmodel.plots.planning import sweep_curves as sweep_curves
    from cpmodel.plots.planning import sweep_map as sweep_map
    from cpmodel.plots.search import convergence as convergence
    from cpmodel.plots.speed import speed_profile as speed_profile
    from cpmodel.plots.uncertainty import arrivals as arrivals
    from cpmodel.plots.uncertainty import knock_on as knock_on
    from cpmodel.plots.uncertainty import risk_curve as risk_curve

__getattr__, __dir__, __all__ = lazy_exports(
    __name__,
    {
        "freight": ["delay_by_cause", "sidings", "track_occupancy"],
        "graph": ["train_graph"],
        "line_maps": ["line_map", "moving_trains"],
        "periodic": ["clock_face", "periodic_graph"],
        "planning": ["investment_options", "occupancy", "sweep_curves", "sweep_map"],
        "search": ["convergence"],
        "speed": ["speed_profile"],
        "uncertainty": ["arrivals", "knock_on", "risk_curve"],
    },
)
