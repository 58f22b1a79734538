"""The block engine beside mir_eval, museval and fast_bss_eval, on the work that each can do."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import mdld_sep
from mdld_sep.recording.files.reading import read_audio
from mdld_sep.scoring.datasets.folders import tracks_in
from scripts.benchmarks.tables import Row
from scripts.benchmarks.timing import COMMAND, best_seconds, compared, looped, run_command

_RATE = 44_100
_BLOCKS = {"evaluate.engine": "blocks"}


def scoring_rows(audio: Path, small: bool, scratch: Path) -> Iterator[Row]:
    import fast_bss_eval  # noqa: PLC0415 - these are slow to import
    import museval  # noqa: PLC0415
    from mir_eval import separation  # noqa: PLC0415

    seconds, minutes, count = (1, 0.05, 2) if small else (10, 4, 4)
    paths = tracks_in(audio / "stems" / "reggae")[:count]
    stems = np.array([read_audio(path)[0][: seconds * _RATE] for path in paths])
    stems += np.random.default_rng(0).normal(0, 1e-4, stems.shape)  # the peers need full rank
    estimates = 0.8 * stems + 0.1 * np.roll(stems, 1, axis=0) + 0.05 * np.abs(stems[::-1])
    for side, signals in (("true", stems), ("found", estimates)):
        for number, each in enumerate(signals):
            looped(scratch / side / f"{number}.wav", each, _RATE, minutes)
    ours = partial(mdld_sep.evaluate, settings=mdld_sep.load_settings(None, _BLOCKS))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        slow = best_seconds(lambda: separation.bss_eval_images(stems, estimates, False), 1)
    took, memory = run_command(*COMMAND, "evaluate", scratch / "true", scratch / "found")
    work = f"scoring {minutes:g} min of {count} stereo stems"
    yield compared(work, took, f"mir_eval on {seconds} s", slow, "≤ 1")
    yield compared(f"{work}, peak MB", memory, "the limit", 600, "≤ 1")
    work = f"scoring {seconds} s of them"
    yield compared(work, best_seconds(partial(ours, stems, estimates), 2), "mir_eval", slow, "≥")
    windowed = best_seconds(partial(ours, stems, estimates, rate=_RATE, window=1), 2)
    theirs = best_seconds(partial(museval.evaluate, stems, estimates), 1)
    yield compared(f"{work} in windows", windowed, "museval", theirs, "≥")
    mono = stems[..., 0].copy(), estimates[..., 0].copy()
    theirs = best_seconds(partial(fast_bss_eval.bss_eval_sources, *mono), 2)
    took = best_seconds(partial(ours, *mono), 2)
    yield compared(f"{work} in mono", took, "fast_bss_eval", theirs, "≥")
