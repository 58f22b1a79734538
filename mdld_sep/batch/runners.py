"""Running jobs here, in several processes, or on a Dask cluster."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import TypeVar

from mdld_sep.batch.outcome import Outcome, Progress, Result
from mdld_sep.blocks.workers import usable_cores
from mdld_sep.errors import InputError
from mdld_sep.settings import Settings

Job = TypeVar("Job")
Work = Callable[[Job, Progress], Outcome[Result]]
Finished = Generator[tuple[int, Outcome[Result] | None], None, None]
"""Jobs by index as they end, with None for one whose worker died."""


@dataclass(frozen=True)
class Cluster:
    address: str
    timeout_seconds: float


def threads_per_job(settings: Settings, processes: int | None) -> int:
    """Share the cores among `processes`. None is a cluster, which runs a job on each core."""
    if settings.blocks.threads != "auto":
        return settings.blocks.threads
    return max(1, usable_cores() // processes) if processes else 1


def run_jobs(
    work: Work[Job, Result],
    jobs: Sequence[Job],
    processes: int,
    progress: Progress,
    cluster: Cluster | None = None,
) -> Iterator[tuple[Job, Outcome[Result]]]:
    """Each job with its outcome, in the jobs' order. `progress` counts jobs."""
    if cluster:
        finished = _on_cluster(work, jobs, cluster.address, cluster.timeout_seconds)
    elif processes > 1:
        finished = _in_processes(work, jobs, processes)
    else:
        finished = _here(work, jobs, progress)
    waiting: dict[int, Outcome[Result]] = {}
    given = 0
    with contextlib.closing(finished):
        for index, outcome in finished:
            lost = f"{jobs[index]}: its worker died; check its memory and install, and rerun"
            waiting[index] = outcome or Outcome(error=lost)
            progress(given + len(waiting))
            while given in waiting:
                yield jobs[given], waiting.pop(given)
                given += 1


def _here(work: Work[Job, Result], jobs: Sequence[Job], progress: Progress) -> Finished[Result]:
    def progress_of(index: int) -> Progress:
        return lambda share: progress(index + share)

    for index, job in enumerate(jobs):
        yield index, work(job, progress_of(index))


def _unwatched(_: float) -> None:
    """The progress of a job in another process shows only when it ends."""


def _in_processes(work: Work[Job, Result], jobs: Sequence[Job], processes: int) -> Finished[Result]:
    """If a process dies, the jobs that are left run one by one, so that only the culprit fails."""
    unfinished = set(range(len(jobs)))
    for index, outcome in _in_pool(work, dict(enumerate(jobs)), processes):
        if outcome is not None:
            unfinished.remove(index)
            yield index, outcome
    for index in sorted(unfinished):
        yield from _in_pool(work, {index: jobs[index]}, 1)


def _in_pool(work: Work[Job, Result], jobs: dict[int, Job], processes: int) -> Finished[Result]:
    before = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(processes, context, initializer=_follow_parent) as pool:
        try:
            futures = {pool.submit(_stoppable, work, job): index for index, job in jobs.items()}
            for future in as_completed(futures):
                died = isinstance(future.exception(), BrokenProcessPool)
                yield futures[future], None if died else future.result()
        except BaseException:
            for child in set(multiprocessing.active_children()) - before:
                child.terminate()
            raise


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()


def _stoppable(work: Work[Job, Result], job: Job) -> Outcome[Result]:
    """When told to stop, let the job clear away its drafts, and take no other."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        return work(job, _unwatched)
    except SystemExit:
        os._exit(1)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _on_cluster(
    work: Work[Job, Result], jobs: Sequence[Job], address: str, timeout: float
) -> Finished[Result]:
    """Dask gives a lost worker's jobs to another, which is safe since results appear whole."""
    try:
        import distributed  # noqa: PLC0415 - an extra
    except ImportError:
        raise InputError("--scheduler needs Dask; install mdld-sep with its [dask] extra") from None
    try:
        client = distributed.Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"{address}: no scheduler answers; start one with `dask scheduler`"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout)
        except TimeoutError:
            raise InputError(f"{address}: has no workers; start some with `dask worker`") from None
        futures = {
            client.submit(work, job, _unwatched, pure=False): index
            for index, job in enumerate(jobs)
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures[future], future.result() if future.status == "finished" else None
