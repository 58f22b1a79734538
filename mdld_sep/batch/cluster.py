"""Running jobs on a Dask cluster, with a bound on every wait."""

import contextlib
import functools
import logging
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from mdld_sep.batch.outcome import Finished, Job, Outcome, Result, Work
from mdld_sep.core.allocator import keep_freed_memory
from mdld_sep.core.errors import InputError
from mdld_sep.core.version import __version__

_POLL_SECONDS = 0.1
_CHECK_SECONDS = 1.0


@dataclass(frozen=True)
class Cluster:
    address: str
    timeout_seconds: float


def on_cluster(work: Work[Job, Result], jobs: Sequence[Job], cluster: Cluster) -> Finished[Result]:
    """Dask gives a lost worker's jobs to another, which is safe since results appear whole."""
    try:
        import distributed  # noqa: PLC0415 - an extra
    except ImportError:
        raise InputError("--scheduler needs Dask; install mdld-sep with its [dask] extra") from None
    address, timeout = cluster.address, cluster.timeout_seconds
    with _without_logs():
        try:
            client = distributed.Client(address, timeout=timeout, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"{address}: no scheduler answers; start one with `dask scheduler`"
            ) from None
        try:
            task = _task()
            payloads = (pickle.dumps(functools.partial(_on_worker, work, job)) for job in jobs)
            futures = [client.submit(task, x, __version__, pure=False) for x in payloads]
            ended = distributed.as_completed(futures, loop=client.loop)
            indices, left = (
                {future.key: index for index, future in enumerate(futures)},
                len(futures),
            )
            check = _health_check(client, cluster)
            while left:
                if not ended.has_ready():
                    check()
                    time.sleep(_POLL_SECONDS)
                    continue
                index, left = indices[next(ended).key], left - 1
                yield index, _outcome(futures[index], jobs[index], cluster)
        finally:
            # Closing withdraws the jobs, and a running one then stops before it publishes.
            with contextlib.suppress(Exception):
                client.close(timeout=min(timeout, 5))


@contextlib.contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs a traceback for each thing that we report in one line."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)


def _lost(cluster: Cluster) -> InputError:
    return InputError(
        f"{cluster.address}: lost the scheduler; finished results are whole, so rerun with "
        "--skip-existing"
    )


def _health_check(client: Any, cluster: Cluster) -> Callable[[], None]:
    asked, staffed, had_workers = 0.0, time.monotonic(), False

    def check() -> None:
        nonlocal asked, staffed, had_workers
        if time.monotonic() - asked < _CHECK_SECONDS:
            return
        try:
            workers = client.sync(client.scheduler.ncores, callback_timeout=cluster.timeout_seconds)
        except Exception:  # a closed connection surfaces as one of many kinds
            raise _lost(cluster) from None
        asked = time.monotonic()
        if workers:
            staffed, had_workers = asked, True
        elif asked - staffed > cluster.timeout_seconds:
            what = "its last worker is gone" if had_workers else "has no workers"
            raise InputError(
                f"{cluster.address}: {what}, and none came in {cluster.timeout_seconds:g} s; "
                "start some with `dask worker`"
            )

    return check


def _outcome(future: Any, job: object, cluster: Cluster) -> Outcome[Any] | None:
    if future.status not in ("finished", "error", "lost"):
        raise _lost(cluster)
    try:
        result = future.result(timeout=cluster.timeout_seconds)
    except Exception as error:
        if future.client.status != "running":
            raise _lost(cluster) from None
        if type(error).__name__ == "KilledWorker":
            return None
        return Outcome(error=f"{job}: failed on its worker with {error!r}")
    if isinstance(result, str):
        raise InputError(f"{cluster.address}: {result}; install mdld-sep {__version__} there")
    outcome: Outcome[Any] = pickle.loads(result)
    return outcome


def _task() -> Callable[[bytes, str], bytes | str]:
    """A nested function is sent whole, so it can run where the package is missing, and say so."""

    def separate(payload: bytes, version: str) -> bytes | str:
        import importlib  # noqa: PLC0415

        worker = importlib.import_module("distributed").get_worker().address
        try:
            theirs = importlib.import_module("mdld_sep").__version__
            if theirs != version:
                return f"the worker {worker} has mdld-sep {theirs}"
            job = pickle.loads(payload)
        except ImportError as error:
            return f"the worker {worker} cannot import mdld-sep ({error})"
        return pickle.dumps(job())

    return separate


def _on_worker(work: Work[Job, Result], job: Job) -> Outcome[Result]:
    import distributed  # noqa: PLC0415 - an extra

    keep_freed_memory()  # Dask's own tuning returns every freed array, which is far slower
    worker = distributed.get_worker()
    key = worker.get_current_task()

    def stop_if_withdrawn(_: float) -> None:
        task = worker.state.tasks.get(key)
        if task is None or task.state == "cancelled":
            raise InputError("was called off")

    return work(job, stop_if_withdrawn)
