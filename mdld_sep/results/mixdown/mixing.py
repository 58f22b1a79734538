"""The sum of the stems, at the target loudness and with its true peaks held."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import Blocks
from mdld_sep.core.errors import warn
from mdld_sep.core.timeline.turns import Turn
from mdld_sep.dsp.streaming import resized, silence, stretch
from mdld_sep.recording.recording import BLOCK_SAMPLES, Stream
from mdld_sep.results.mixdown.fader import Fader
from mdld_sep.results.mixdown.filters import Reading, measure
from mdld_sep.results.mixdown.levels import faders_for
from mdld_sep.results.mixdown.limiter import limited

_CEILING = 10 ** (-1.2 / 20)  # −1 dB, less what two meters can differ by
_LIMITER_MARGIN = 10 ** (-0.2 / 20)
_AIM_LU = 0.1
_PROMISED_LU = 0.5
_MOST_ITERATIONS = 7
_LEAST_SLOPE = 0.2


@dataclass(frozen=True, eq=False)
class Mix:
    read: Callable[[], Blocks]
    channels: int
    faders: list[Fader]
    reading: Reading


def mix_down(
    stems: Sequence[Stream],
    names: Sequence[str],
    turns: Sequence[Turn],
    samples: int,
    loudness: float,
    as_mono: bool,
) -> Mix:
    """Stereo stays stereo, unless `as_mono`. Else each person is taken at their loudest channel."""
    rate = stems[0].rate
    channels = 2 if stems[0].channels == 2 and not as_mono else 1
    faders = faders_for(stems, names, turns, samples / rate, loudness, channels == 1)

    def mixed(gain: float, limit: float | None) -> Mix:
        raised = [fader.times(gain) for fader in faders]

        def read() -> Blocks:
            parts = (resized(x.apply(y), BLOCK_SAMPLES) for x, y in zip(raised, stems, strict=True))
            blocks: Blocks = (np.sum(each, axis=0) for each in zip(*parts, strict=False))
            if limit:
                blocks = limited(blocks, rate, limit)
            return stretch(itertools.chain(blocks, silence(channels, rate)), 0, samples)

        return Mix(read, channels, raised, measure(read(), rate, channels, peaks=True))

    gain, limit, slope = 1.0, None, 1.0  # the slope is in LU for each dB of gain
    mix = mixed(gain, limit)
    # Limiting costs loudness, and making up for that needs more limiting.
    for tries_left in reversed(range(_MOST_ITERATIONS)):
        short = loudness - mix.reading.loudness if math.isfinite(mix.reading.loudness) else 0
        peak = mix.reading.true_peak
        if abs(short) <= _AIM_LU and peak <= _CEILING:
            break
        step = 10 ** (short / slope / 20) if tries_left else 1
        before, was_limited = mix.reading.loudness, bool(limit)
        if limit:
            limit *= min(1, _LIMITER_MARGIN * _CEILING / peak) if peak > _CEILING else 1
        elif peak * step > _CEILING:
            limit = _LIMITER_MARGIN * _CEILING
        gain *= step
        mix = mixed(gain, limit)
        if was_limited and abs(short) > _AIM_LU:
            slope = float(np.clip((mix.reading.loudness - before) * slope / short, _LEAST_SLOPE, 1))
    if _PROMISED_LU < abs(loudness - mix.reading.loudness) < math.inf:
        warn(
            f"with its peaks held at −1 dB, the mixdown reaches {mix.reading.loudness:.1f} LUFS, "
            f"not {loudness:g}; set a lower output.loudness"
        )
    return mix
