"""One line that shows how a long search is going, in a terminal or a notebook."""

import math
import multiprocessing
import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from cpmodel.engine.problem import Progress
from cpmodel.searching.result import relative_gap

QUIET_S = 1.5
REFRESH_S = 0.25


@contextmanager
def progress_line(
    limit_s: float, objective: Callable[[int], float] = float
) -> Iterator[Callable[[Progress], None]]:
    """Give a search's `on_progress`. `objective` turns the engine's cost into the user's unit.

    The line appears once a search proves slow and goes when it ends. Logs and pipes get nothing.
    """
    draw = screen()
    drawn_s: float | None = None

    def show(progress: Progress) -> None:
        nonlocal drawn_s
        if draw and progress.seconds >= (QUIET_S if drawn_s is None else drawn_s + REFRESH_S):
            drawn_s = progress.seconds
            draw(describe(progress, limit_s, objective))

    try:
        yield show
    finally:
        if draw and drawn_s is not None:
            draw("")


def describe(progress: Progress, limit_s: float, objective: Callable[[int], float]) -> str:
    elapsed = f"{progress.seconds:.0f}" + (f" of {limit_s:.0f}" if math.isfinite(limit_s) else "")
    bound = objective(progress.bound)
    if progress.cost is None:
        return f"{elapsed} s: no timetable yet, bound {bound:,.1f}"
    best = objective(progress.cost)
    gap = relative_gap(best, bound)
    return f"{elapsed} s: best {best:,.1f}, bound {bound:,.1f}, gap {gap:.1%}"


def screen() -> Callable[[str], None] | None:
    """What redraws one line of text where the user is watching, if anywhere."""
    # Searches that run side by side would write over each other.
    if threading.current_thread() != threading.main_thread() or multiprocessing.parent_process():
        return None
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _NotebookLine()
    return _TerminalLine() if sys.stderr and sys.stderr.isatty() else None


class _TerminalLine:
    def __init__(self) -> None:
        self._width = 0

    def __call__(self, text: str) -> None:
        text = text[: shutil.get_terminal_size().columns - 1]
        # Spaces wipe the last line on any console; two more cover the ^C of an interrupt.
        sys.stderr.write(f"\r{' ' * (self._width + 2)}\r{text}")
        sys.stderr.flush()
        self._width = len(text)


class _NotebookLine:
    def __init__(self) -> None:
        self._handle: Any = None

    def __call__(self, text: str) -> None:
        from IPython.display import display

        if self._handle is None:
            self._handle = display({"text/plain": text}, raw=True, display_id=True)
        else:
            self._handle.update({"text/plain": text}, raw=True)
