"""Plotly figures. Each function returns a `Figure` to show, restyle or save."""

from typing import TYPE_CHECKING

from cpmodel.lazy import lazy_exports

if TYPE_CHECKING:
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

__getattr__, __dir__, __all__ = lazy_exports(
    __name__,
    {
        "graph": ["train_graph"],
        "line_maps": ["line_map", "moving_trains"],
        "periodic": ["clock_face", "periodic_graph"],
        "planning": ["investment_options", "occupancy", "sweep_curves", "sweep_map"],
        "search": ["convergence"],
        "speed": ["speed_profile"],
    },
)
