"""Working with glibc's allocator. On other systems nothing here has any effect."""

import ctypes
import functools
import sys
from typing import Any


@functools.cache
def _function(name: str) -> Any:
    return getattr(ctypes.CDLL(None), name, None) if sys.platform == "linux" else None


def keep_freed_memory() -> None:
    """glibc would return each block's memory and fault it in anew, or hoard it for one thread.

    This is for the command and its workers. The Python API leaves the allocator's settings alone.
    """
    if mallopt := _function("mallopt"):
        trim_threshold, mmap_threshold, most_arenas = -1, -3, -8
        mallopt(mmap_threshold, 32 << 20)
        mallopt(trim_threshold, 64 << 20)
        mallopt(most_arenas, 1)


def release_freed_memory() -> None:
    """After work whose arrays have other sizes than the next's, which cannot reuse their holes."""
    if malloc_trim := _function("malloc_trim"):
        malloc_trim(ctypes.c_size_t(0))
