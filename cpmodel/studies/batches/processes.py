"""Child processes that each run one job at a time, so that a crash costs one job and no more.

The standard library's pools would lose every running job to one crash, run an unguarded script
again in each child, and refuse functions written in a notebook.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from dataclasses import dataclass
from typing import Any

import cloudpickle

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Failure:
    """What a job gives when it raises an error or its process dies."""

    message: str


class Processes:
    """Each thread that calls `run` is lent an idle process, or a new one."""

    def __init__(self) -> None:
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        self._started: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()
        self._closed = False

    def run(self, function: bytes, job: bytes) -> Any:
        """`function(job)`, given both as pickles, or a `Failure`."""
        try:
            process = self._idle.get_nowait()
        except queue.Empty:
            process = self._start()
        assert process.stdin and process.stdout
        try:
            pickle.dump((function, job), process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            _end(process)
            return Failure(f"its process died with exit status {process.returncode}")
        self._idle.put(process)
        return pickle.loads(answer)

    def close(self) -> None:
        """End every process, in the middle of a job or not."""
        with self._lock:
            self._closed = True
        for process in self._started:
            _end(process)

    def _start(self) -> subprocess.Popen[bytes]:
        search_path = os.pathsep.join(os.fspath(folder) or os.curdir for folder in sys.path)
        with self._lock:
            if self._closed:
                raise RuntimeError("the processes have been closed")
            self._started.append(
                subprocess.Popen(
                    [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={**os.environ, **_ONE_THREAD, "PYTHONPATH": search_path},
                    start_new_session=True,  # Ctrl-C is for the parent to act on.
                )
            )
            return self._started[-1]


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with contextlib.suppress(OSError):
            pipe.close()


def serve() -> None:
    """A child's whole life: answer each request from the parent."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a job prints must not mix with its answer.
    requests: queue.SimpleQueue[tuple[bytes, bytes]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        answer = _answer(*requests.get())
        sys.stdout.flush()
        pickle.dump(answer, answers)
        answers.flush()


def _listen(requests: queue.SimpleQueue[tuple[bytes, bytes]]) -> None:
    """Listen even during a job, so that the child ends as soon as its parent does."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _answer(function: bytes, job: bytes) -> bytes:
    try:
        return cloudpickle.dumps(pickle.loads(function)(pickle.loads(job)))
    except (Exception, SystemExit) as error:
        return pickle.dumps(Failure(f"{type(error).__name__}: {error}"))
