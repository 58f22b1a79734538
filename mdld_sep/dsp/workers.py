"""The threads that one recording is processed on. numpy, the FFT and ONNX Runtime free the GIL."""

import collections
import contextlib
import functools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""The built-in `map`, or `Workers.map` where the caller is not itself one of the threads."""
_controller = functools.cache(ThreadpoolController)  # finding the libraries takes milliseconds


@dataclass(frozen=True)
class Workers:
    pool: Executor
    threads: int

    def map(
        self, work: Callable[[Item], Result], items: Iterable[Item], queued: int = 0
    ) -> Iterator[Result]:
        """Like `Executor.map`, but it reads ahead only an item for each thread, and `queued` more.

        Those keep the threads busy while the caller works on a result, at the price of memory.
        """
        pending: collections.deque[Future[Result]] = collections.deque()
        for item in items:
            pending.append(self.pool.submit(work, item))
            if len(pending) >= self.threads + queued:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class _OneBlasThread:
    """The limit is the whole process's, so the first call sets it and the last one lifts it."""

    def __init__(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._undo.enter_context(_controller().limit(limits=1))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


_one_blas_thread = _OneBlasThread()


@contextlib.contextmanager
def start_workers(threads: int | Literal["auto"]) -> Iterator[Workers]:
    """Threads for whole blocks. BLAS gets none of its own, since its matrices are tiny here."""
    count = usable_cores() if threads == "auto" else threads
    pool = ThreadPoolExecutor(count)
    try:
        with _one_blas_thread:
            yield Workers(pool, count)
    finally:
        pool.shutdown(cancel_futures=True)
