"""Many independent jobs, on this machine's cores or on a Dask cluster."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any, TypeVar

import cloudpickle

from cpmodel.engine.clock import cores
from cpmodel.errors import InputError
from cpmodel.studies.batches.processes import Failure, Processes

Job = TypeVar("Job")
Answer = TypeVar("Answer")
Answers = Generator[tuple[int, Answer | Failure], None, None]

_DASK_WORKER_PROCESSES = Processes()


def run_jobs(
    function: Callable[[Job], Answer],
    jobs: Iterable[Job],
    *,
    workers: int | None = None,
    client: Any = None,
) -> Answers[Answer]:
    """Yield `(position of the job, function(job))` as each ends, or a `Failure` for its answer.

    A job has a process to itself and should use one core. At most `workers` run at once, and no
    more than there are cores; with a Dask `client`, one runs for each of the cluster's threads.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}; give 1 or more, or None for all cores")
    pickled = cloudpickle.dumps(function), [cloudpickle.dumps(job) for job in jobs]
    if client is not None:
        return _on_dask(*pickled, client)
    return _on_this_machine(*pickled, min(workers or cores(), cores()))


def _on_this_machine(function: bytes, jobs: list[bytes], workers: int) -> Answers[Any]:
    processes, threads = Processes(), ThreadPoolExecutor(workers)
    try:
        futures = {threads.submit(processes.run, function, job): n for n, job in enumerate(jobs)}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        processes.close()


def _on_dask(function: bytes, jobs: list[bytes], client: Any) -> Answers[Any]:
    import distributed

    futures = {
        client.submit(_dask_task, function, job, pure=False): n for n, job in enumerate(jobs)
    }
    try:
        for future in distributed.as_completed(list(futures), loop=client.loop):
            try:
                answer = future.result()
            except distributed.KilledWorker:
                answer = Failure("every Dask worker that was given it died")
            yield futures.pop(future), answer
    finally:
        client.cancel(list(futures))


def _dask_task(function: bytes, job: bytes) -> Any:
    # In a child here too: a crash spares the worker, and its threads share no interpreter lock.
    return _DASK_WORKER_PROCESSES.run(function, job)
