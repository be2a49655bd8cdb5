"""Questions that take many solves, or a timetable and some arithmetic."""

__all__: list[str] = []
