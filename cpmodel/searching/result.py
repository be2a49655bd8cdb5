"""The figures that all searches report."""

from typing import Any

from cpmodel.engine.problem import Status


class SearchResult:
    """The base of each kind of result, which has these fields and adds what it found."""

    status: Status
    objective: float | None
    bound: float | None
    seconds: float

    @property
    def gap(self) -> float | None:
        """The share of the objective that a better answer might still save."""
        if self.objective is None or self.bound is None:
            return None
        return relative_gap(self.objective, self.bound)

    def summary(self) -> dict[str, Any]:
        """The main figures, ready for JSON."""
        figures = {name: getattr(self, name) for name in ("status", "objective", "bound", "gap")}
        return figures | {"seconds": round(self.seconds, 3)}


def relative_gap(objective: float, bound: float) -> float:
    # A periodic network's weights, and so its objective, may be negative.
    return (objective - bound) / (max(abs(objective), abs(bound)) or 1)
