"""Opening a network in ONNX Runtime, and refusing a damaged one by name."""

import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError

STAGE_FORMAT = "2"
SWEEPING_FORMAT = "3"
_MOST_OUTPUT = 1e4  # of a network's output
_NOT_NUMBERS = b"\xff" * 16  # a rectifier can hide them from a trial


@functools.cache
def _runtime() -> Any:
    """ONNX Runtime, with one pool of memory for all stages.

    A pool for each would keep six peaks for good, and with none the heap fragments as badly.
    """
    # It reads this as it loads; the call that turns telemetry off comes too late for some.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime as runtime  # noqa: PLC0415 - the other methods start faster without it

    runtime.disable_telemetry_events()  # on Windows, an older backend ignores the variable
    kinds = runtime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, 0, runtime.OrtMemType.DEFAULT
    with contextlib.suppress(RuntimeError):  # the program that calls us may have made the pool
        runtime.create_and_register_allocator(
            runtime.OrtMemoryInfo("Cpu", *kinds), runtime.OrtArenaCfg(0, -1, -1, -1)
        )
    return runtime


def session_of(model: bytes, pooled: bool = True) -> Any:
    """Unless `pooled`, it takes its memory from the heap, and so shares it with numpy."""
    options = _runtime().SessionOptions()
    options.intra_op_num_threads = 1  # whole blocks run in parallel instead
    options.add_session_config_entry("session.use_env_allocators", str(int(pooled)))
    options.enable_cpu_mem_arena = pooled
    options.enable_mem_pattern = False
    options.log_severity_level = 4  # we say what is wrong
    return _runtime().InferenceSession(model, options, ["CPUExecutionProvider"])


@contextlib.contextmanager
def opened(path: Path, pooled: bool = True) -> Iterator[tuple[Any, dict[str, str]]]:
    """One of our own, and its metadata. Whatever goes wrong with them is blamed on the file."""
    try:
        session = session_of(path.read_bytes(), pooled)
        facts = session.get_modelmeta().custom_metadata_map
        if (version := facts["format"]) not in ("1", STAGE_FORMAT, SWEEPING_FORMAT):
            raise InputError(f"learned.weights: {path} has format {version}; upgrade mdld-sep")
        yield session, facts
    except InputError:
        raise
    except Exception as error:  # ONNX Runtime's errors share no narrower base
        raise InputError(
            f"learned.weights: {path} is damaged, or was not written by `make train`"
        ) from error


def check_trial(path: Path, outputs: Floats) -> None:
    if not np.all(np.abs(outputs) < _MOST_OUTPUT) or _NOT_NUMBERS in path.read_bytes():
        raise InputError(f"learned.weights: {path} is damaged; copy it again")
