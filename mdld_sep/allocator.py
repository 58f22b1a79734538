"""Tuning the C allocator, for the command and its workers. The Python API leaves it alone."""

import ctypes
import sys


def keep_freed_memory() -> None:
    """glibc would return each block's memory and fault it in anew, or hoard it for one thread."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold, most_arenas = -1, -3, -8
        mallopt(mmap_threshold, 32 << 20)
        mallopt(trim_threshold, 64 << 20)
        mallopt(most_arenas, 1)
