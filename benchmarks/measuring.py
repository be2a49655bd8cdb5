"""What the benchmarks share: the data, a process for each run, and Markdown tables."""

import os
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

CASES = Path(__file__).parents[1] / "tests" / "cases"


def dataset(name: str) -> Path:
    if "CPMODEL_DATASETS" not in os.environ:
        sys.exit(f"set CPMODEL_DATASETS to the folder that holds {name}/")
    return Path(os.environ["CPMODEL_DATASETS"], name)


def compile_search() -> None:
    """Only the first search after an installation waits for this, so no timing includes it."""
    from cpmodel.engine.dispatch import dispatcher
    from cpmodel.engine.queues import auction

    dispatcher.COMPILATION.wait()
    auction.COMPILATION.wait()


def isolated(function: Callable[..., T], *arguments: Any) -> tuple[T, int]:
    """The result of a call in a fresh process, and that process's peak memory in MB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def header(*titles: str) -> None:
    row(*titles)
    print("|---" + "|--:" * (len(titles) - 1) + "|")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def shown(value: float | None, form: str) -> str:
    return "none" if value is None else format(value, form)


def peak_mb() -> int:
    # On Linux the usual counter starts at the parent's size, and this one does not.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) // 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024**2


def _with_peak(function: Callable[..., T], *arguments: Any) -> tuple[T, int]:
    return function(*arguments), peak_mb()
