"""Tuning the C allocator, which only a process of our own may do."""

import ctypes
import sys


def keep_freed_memory() -> None:
    """glibc would return each block's memory, and fault it in anew."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        mallopt(mmap_threshold, 16 << 20)
        mallopt(trim_threshold, 64 << 20)
