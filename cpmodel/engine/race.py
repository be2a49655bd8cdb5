"""What the searches share while they run: the best plan, the best bound, and the time left."""

import math
import threading

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model_helper import CpSolverResponse

from cpmodel.engine.clock import Clock
from cpmodel.engine.conflicts import is_valid
from cpmodel.engine.exact.variables import Catalogue
from cpmodel.engine.layout import Ints, Layout
from cpmodel.engine.plan import Plan
from cpmodel.engine.problem import Progress

# These models are small and solved thousands of times, so preparing each does not pay. The older
# propagator of precedences is also twice as fast on them.
PARAMETERS = """
    num_workers: 1  linearization_level: 0  cp_model_presolve: false  cp_model_probing_level: 0
    symmetry_level: 0  use_sat_inprocessing: false  transitive_precedences_work_limit: 0
    new_linear_propagation: false
"""


class Race:
    """With a `work_limit_s` it ends after so much counted work, which repeats exactly."""

    def __init__(
        self, layout: Layout, clock: Clock, seed: int = 0, work_limit_s: float = math.inf
    ) -> None:
        self.layout, self.catalogue = layout, Catalogue(layout)
        self.clock, self.seed = clock, seed
        self.best: Plan | None = None
        self.cost: int | None = None
        self.bound = 0
        self.infeasible = False
        self.history: list[Progress] = []
        self._work_limit_s = work_limit_s
        self._work_s: dict[int, float] = {}
        self._improved_s = 0.0
        self._lock = threading.Lock()

    @property
    def solved(self) -> bool:
        return self.infeasible or (self.cost is not None and self.bound >= self.cost)

    @property
    def work_s(self) -> float:
        """This thread's work so far, in what would be seconds on an ordinary core."""
        return self._work_s.get(self._worker(), 0.0)

    @property
    def remaining_s(self) -> float:
        return min(self.clock.remaining_s, self._work_limit_s - self.work_s)

    @property
    def running(self) -> bool:
        return self.remaining_s > 0

    def freshness(self) -> float:
        """The share of all work so far that had been done when the plan last got better."""
        return (self._improved_s + 1) / (sum(self._work_s.copy().values()) + 1)

    def spend(self, work_s: float) -> None:
        self._work_s[self._worker()] = self.work_s + work_s

    def solve(
        self, model: cp_model.CpModel, effort: float, parameters: str = ""
    ) -> tuple[cp_model.CpSolverStatus, CpSolverResponse]:
        """Run CP-SAT for `effort` of its deterministic time, each about two seconds of work."""
        solver = cp_model.CpSolver()
        solver.parameters.merge_text_format(PARAMETERS)
        solver.parameters.merge_text_format(parameters)
        solver.parameters.random_seed = self.seed
        solver.parameters.max_deterministic_time = max(
            0, min(effort, (self._work_limit_s - self.work_s) / 2)
        )
        status = self.clock.solve(solver, model)
        self.spend(0.002 + 1e-5 * len(model.proto.constraints) + 2 * solver.deterministic_time)
        return status, solver.response_proto

    def offer(self, plan: Plan, events: Ints | None = None) -> bool:
        """Keep a plan if it is valid and cheaper; with `events`, just those, amid the best's."""
        with self._lock:
            if events is not None and self.best:
                plan, part = self.best.copy(), plan
                plan.take(part, events)
            cost = plan.cost()
            if (self.cost is not None and cost >= self.cost) or not is_valid(plan):
                return False
            self.best, self.cost = plan, cost
            self._improved_s = sum(self._work_s.copy().values())
            self._note()
            return True

    def prove(self, bound: int) -> None:
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self._note()

    def refute(self) -> None:
        self.infeasible = True
        self.clock.stop()

    def progress(self) -> Progress:
        return Progress(self.clock.elapsed_s, self.cost, self.bound)

    def _worker(self) -> int:
        # Counted work is one worker's, whether or not its successive threads share a number.
        return threading.get_ident() if self._work_limit_s == math.inf else 0

    def _note(self) -> None:
        self.history.append(self.progress())
        if self.solved:
            self.clock.stop()
