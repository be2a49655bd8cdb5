"""Which searches each worker runs, and how it divides its work among them."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

from cpmodel.engine.dispatch.annealing import Annealing
from cpmodel.engine.exact.proof import Bounds, Proof
from cpmodel.engine.exact.windows import Windows
from cpmodel.engine.queues.bottlenecks import Bottlenecks
from cpmodel.engine.race import Race

LOOSE = 0.5
"""With a bound below this share of the cost, better plans are worth more than a better bound."""


@dataclass(eq=False)
class Task:
    """A search that pauses after each step, and the share of work that it should get for now."""

    steps: Iterator[None]
    share: Callable[[], float]
    due: float = 0


class Shifts:
    """The first worker proves and the others improve. Where the proof proves hard, the second
    takes it up from the other end; where it is hopeless, the first improves too.
    """

    def __init__(
        self, race: Race, annealing: Annealing, *, first_only: bool, repeatable: bool
    ) -> None:
        self._race, self._annealing, self._first_only = race, annealing, first_only
        self._bounds = Bounds(race)
        self.proof = Proof(race, self._bounds)
        self._queues = Bottlenecks.find(race, repeatable=repeatable)

    def work(self, worker: int, workers: int) -> None:
        race, tasks = self._race, self._tasks(worker, workers)
        try:
            while race.running and not (self._first_only and race.best):
                shares = {task: share for task in tasks if (share := task.share())}
                task = min(shares, key=lambda task: task.due)
                for idle in set(tasks) - shares.keys():
                    idle.due = max(idle.due, task.due)
                work_s = race.work_s
                if next(task.steps, task) is task:
                    tasks.remove(task)
                task.due += max(race.work_s - work_s, 0.001) / shares[task]
        finally:
            race.clock.stop()
            for task in tasks:
                if isinstance(task.steps, Generator):
                    task.steps.close()

    def _tasks(self, worker: int, workers: int) -> list[Task]:
        race, seed, last = self._race, self._race.seed + worker, worker == workers - 1
        annealing = self._annealing if last else Annealing(race, seed + workers)

        def held_back() -> bool:
            return last and annealing.urgent and race.best is not None

        def annealing_share() -> float:
            # The first worker leaves improving to the others for as long as the proof goes well.
            return 1 if self._hopeless() else self._hope() if worker or last else 0

        def proof_share() -> float:
            return 0 if held_back() else 0.15 if self._hopeless() else 1.5

        def opposite_share() -> float:
            return 1 if self.proof.stalled and not self._hopeless() else 0

        def windows_share() -> float:
            return 0.1 * self._hope() if race.best and not held_back() else 0

        tasks = [Task(annealing.steps(), annealing_share)]
        if worker == 0:
            tasks.insert(0, Task(self.proof.steps(), proof_share))
        if worker == min(1, workers - 1):
            opposite = Proof(race, self._bounds, earliest_first=True)
            tasks.append(Task(opposite.steps(), opposite_share))
            tasks.append(Task(Windows(race, seed).steps(), windows_share))
        if queues := self._queues:
            tasks.insert(0, Task(queues.steps(worker, workers), lambda: queues.share(worker)))
        return tasks

    def _hopeless(self) -> bool:
        return self.proof.stalled and self.proof.tightness() < LOOSE

    def _hope(self) -> float:
        """High while plans keep getting better, and ever lower once they stop."""
        return max(0.25, 2 * self._race.freshness())
