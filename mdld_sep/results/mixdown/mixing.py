"""The sum of the stems, at the target loudness and with its true peaks held."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mdld_sep.core.arrays import Blocks
from mdld_sep.core.errors import collect_warnings, warn
from mdld_sep.core.timeline.turns import Turn
from mdld_sep.dsp.resampling import resampled
from mdld_sep.dsp.streaming import resized, silence, stretch
from mdld_sep.networks.loading import Networks
from mdld_sep.recording.files.reading import open_sound
from mdld_sep.recording.files.stems import Target, write_file
from mdld_sep.recording.recording import BLOCK_SAMPLES, Stream
from mdld_sep.results.mixdown.fader import Fader
from mdld_sep.results.mixdown.filters import Reading, measure
from mdld_sep.results.mixdown.levels import Part, during, faders_for
from mdld_sep.results.mixdown.limiter import limited
from mdld_sep.voices.talk import is_music

_CEILING = 10 ** (-1.2 / 20)  # −1 dB, less what two meters can differ by
_LIMITER_MARGIN = 10 ** (-0.2 / 20)
_AIM_LU = 0.1
_PROMISED_LU = 0.5
_MOST_ITERATIONS = 7
_LEAST_SLOPE = 0.2
_MOST_CODINGS = 4
_LEAST_JUDGED_SECONDS = 3


@dataclass(frozen=True, eq=False)
class Mix:
    read: Callable[[], Blocks]
    channels: int
    samples: int
    stems: Sequence[Stream]
    faders: list[Fader]
    reading: Reading


def mix_down(
    stems: Sequence[Stream],
    names: Sequence[str],
    turns: Sequence[Turn],
    samples: int,
    loudness: float,
    as_mono: bool,
    music: Sequence[Stream] = (),
) -> Mix:
    """Stereo stays stereo, unless `as_mono`. Else each person is taken at their loudest channel.

    Any `music` makes it stereo again, with those people in the centre.
    """
    rate, is_stereo = stems[0].rate, stems[0].channels == 2 and not as_mono
    parts = [
        Part(stem, name, is_played=_is_played(stem, [x for x in turns if x.source == row]))
        for row, (stem, name) in enumerate(zip(stems, names, strict=True))
    ]
    parts += [Part(stream, "music", is_music=True) for stream in music]
    faders = faders_for(parts, turns, samples / rate, loudness, not is_stereo)
    if music and not is_stereo:  # in two channels, one voice is 3 dB louder
        faders[: len(stems)] = [fader.times(math.sqrt(0.5)) for fader in faders[: len(stems)]]
    channels = 2 if is_stereo or music else 1
    return _at_loudness([*stems, *music], faders, (channels, samples), loudness, _CEILING)


def written(mix: Mix, path: Path, target: Target, loudness: float) -> Mix:
    """With the reading of the file. A lossy coder moves the loudness and raises the peaks."""
    aim, ceiling = loudness, _CEILING
    for tries_left in reversed(range(_MOST_CODINGS)):
        write_file(_at_rate(mix, target.rate), path, mix.samples, target, 1)
        if target.bits:
            return mix
        reading = measure(open_sound(path).stream.read(), target.rate, mix.channels, peaks=True)
        short = loudness - reading.loudness if math.isfinite(reading.loudness) else 0
        if not tries_left or (abs(short) <= 3 * _AIM_LU and reading.true_peak <= _CEILING):
            break
        aim += short
        ceiling *= min(1, _LIMITER_MARGIN * _CEILING / (reading.true_peak * 10 ** (short / 20)))
        with collect_warnings():  # that it cannot be so loud has been said
            mix = _at_loudness(mix.stems, mix.faders, (mix.channels, mix.samples), aim, ceiling)
    return replace(mix, reading=reading)


def _at_rate(mix: Mix, rate: int) -> Callable[[], Blocks]:
    return lambda: resampled(mix.read(), mix.stems[0].rate, rate, mix.channels)


def _is_played(stem: Stream, turns: Sequence[Turn]) -> bool:
    """Judged on the start of its turns, since a breath between them is no speech either."""
    spoken = during(turns, stem.read(), stem.rate)
    return is_music(spoken, stem.rate, Networks(), _LEAST_JUDGED_SECONDS)


def _at_loudness(
    stems: Sequence[Stream],
    faders: list[Fader],
    shape: tuple[int, int],
    loudness: float,
    ceiling: float,
) -> Mix:
    (channels, samples), rate = shape, stems[0].rate

    def mixed(gain: float, limit: float | None) -> Mix:
        raised = [fader.times(gain) for fader in faders]

        def read() -> Blocks:
            parts = (resized(x.apply(y), BLOCK_SAMPLES) for x, y in zip(raised, stems, strict=True))
            blocks: Blocks = (functools.reduce(np.add, each) for each in zip(*parts, strict=False))
            if limit:
                blocks = limited(blocks, rate, limit)
            return stretch(itertools.chain(blocks, silence(channels, rate)), 0, samples)

        return Mix(
            read, channels, samples, stems, raised, measure(read(), rate, channels, peaks=True)
        )

    gain, limit, slope = 1.0, None, 1.0  # the slope is in LU for each dB of gain
    mix = mixed(gain, limit)
    # Limiting costs loudness, and making up for that needs more limiting.
    for tries_left in reversed(range(_MOST_ITERATIONS)):
        short = loudness - mix.reading.loudness if math.isfinite(mix.reading.loudness) else 0
        peak = mix.reading.true_peak
        if abs(short) <= _AIM_LU and peak <= ceiling:
            break
        step = 10 ** (short / slope / 20) if tries_left else 1
        before, was_limited = mix.reading.loudness, bool(limit)
        if limit:
            limit *= min(1, _LIMITER_MARGIN * ceiling / peak) if peak > ceiling else 1
        elif peak * step > ceiling:
            limit = _LIMITER_MARGIN * ceiling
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
