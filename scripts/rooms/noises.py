"""Recorded noises, of which some are kept apart for the benchmarks."""

import functools
from pathlib import Path

import numpy as np
import soxr

from mdld_sep.core.arrays import Floats
from mdld_sep.recording.files.reading import read_audio
from scripts.rooms.scenes import RATE

HELD_OUT = ("bg_noise2", "bg_noise5", "city", "doing_the_dishes", "rain_2", "helicopter_5")
_VOICES = ("baby-cry", "person-sneeze")  # people make these, so they belong in a person's file


@functools.cache
def load_noises(folder: Path, held_out: bool) -> list[Floats]:
    """Mono noises of unit power, from the audio folder."""
    noises = []
    for path in sorted((folder / "noise").glob("*.ogg")):
        if path.stem.startswith(HELD_OUT) == held_out and not path.stem.startswith(_VOICES):
            audio, rate = read_audio(path)
            noise = soxr.resample(audio[:, 0], rate, RATE)
            noises.append(np.asarray((noise - noise.mean()) / noise.std(), np.float32))
    return noises
