"""Time limits and Ctrl-C, for any search that runs CP-SAT."""

import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait

from ortools.sat.python import cp_model

POLL_S = 0.05


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Clock:
    """A deadline that several threads share, and that any of them can bring forward."""

    def __init__(self, limit_s: float = math.inf) -> None:
        self.limit_s = limit_s
        self.interrupted = False
        self._parent: Clock | None = None
        self._started = time.monotonic()
        self._stopped = threading.Event()
        self._solvers: set[cp_model.CpSolver] = set()

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining_s(self) -> float:
        return 0.0 if self._halted() else max(0.0, self.limit_s - self.elapsed_s)

    @property
    def running(self) -> bool:
        return self.remaining_s > 0

    def branch(self, limit_s: float) -> "Clock":
        """A clock for one part of the work. It has the same start, stops when this one is stopped,
        and passes Ctrl-C on to it; but stopping it leaves this one running.
        """
        branch = Clock(limit_s)
        branch._parent, branch._started = self, self._started
        return branch

    def stop(self) -> None:
        self._stopped.set()
        for solver in list(self._solvers):
            solver.stop_search()

    def solve(
        self,
        solver: cp_model.CpSolver,
        model: cp_model.CpModel,
        callback: cp_model.CpSolverSolutionCallback | None = None,
    ) -> cp_model.CpSolverStatus:
        """Run CP-SAT until the deadline at most. Call it from a task of `run`."""
        # CP-SAT's own handler makes the next Ctrl-C kill the process or the notebook's kernel.
        solver.parameters.catch_sigint_signal = False
        solver.parameters.max_time_in_seconds = min(
            solver.parameters.max_time_in_seconds, self.remaining_s
        )
        self._solvers.add(solver)
        try:
            status = solver.solve(model, callback)
        finally:
            self._solvers.discard(solver)
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"cpmodel built an invalid model: {model.validate()}")
        return status

    def run(
        self, tasks: Sequence[Callable[[], object]], tick: Callable[[], None] | None = None
    ) -> None:
        """Run each task in a thread until all return, calling `tick` here meanwhile.

        Tasks watch `running`. Ctrl-C stops the clock and sets `interrupted` instead of raising.
        """
        with ThreadPoolExecutor(len(tasks)) as pool:
            futures: list[Future[object]] = []
            try:
                futures.extend(pool.submit(task) for task in tasks)
                while self.running:
                    done, pending = wait(futures, POLL_S, FIRST_EXCEPTION)
                    if not pending or any(future.exception() for future in done):
                        break
                    if tick:
                        tick()
            except KeyboardInterrupt:
                self._interrupt()
            finally:
                # A solver that is only just starting misses a single request to stop.
                while not all(future.done() for future in futures):
                    self.stop()
                    wait(futures, POLL_S)
        for future in futures:
            future.result()

    def _halted(self) -> bool:
        return self._stopped.is_set() or (self._parent is not None and self._parent._halted())

    def _interrupt(self) -> None:
        self.interrupted = True
        self.stop()
        if self._parent:
            self._parent._interrupt()
