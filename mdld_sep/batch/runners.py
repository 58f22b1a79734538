"""Running jobs here, in several processes, or on a cluster."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from mdld_sep.batch.cluster import Cluster, on_cluster
from mdld_sep.batch.outcome import Finished, Job, Outcome, Result, Work
from mdld_sep.core.allocator import keep_freed_memory
from mdld_sep.core.progress import Progress, unseen
from mdld_sep.core.settings import Settings
from mdld_sep.dsp.workers import usable_cores

_MOST_ON_WINDOWS = 61  # its process pools refuse more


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
        finished = on_cluster(work, jobs, cluster)
    elif processes > 1:
        finished = _in_processes(work, jobs, processes)
    else:
        finished = _here(work, jobs, progress)
    waiting: dict[int, Outcome[Result]] = {}
    given = 0
    with contextlib.closing(finished):
        for index, outcome in finished:
            lost = f"{jobs[index]}: its worker died before the job was done"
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
    processes = min(processes, _MOST_ON_WINDOWS) if sys.platform == "win32" else processes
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
    """Leave Ctrl-C and a closed terminal to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    keep_freed_memory()

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()


def _stoppable(work: Work[Job, Result], job: Job) -> Outcome[Result]:
    """When told to stop, let the job clear away its drafts, and take no other."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        return work(job, unseen)  # its progress shows only when it ends
    except SystemExit:
        os._exit(1)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
