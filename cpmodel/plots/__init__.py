"""Plotly figures. Each function returns a `Figure` to show, restyle or save."""

__all__: list[str] = []
