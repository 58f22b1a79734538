"""People who talk in turns, and sound that moves between responses."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from mdld_sep.core.arrays import Floats, runs_of
from scripts.rooms.scenes import RATE

_WORD_SECONDS = 0.3, 0.7
_STEP, _SPEECH_DB, _PAUSE_STEPS = 160, -30, 50  # for the true turns


def conversation(
    voices: Sequence[Floats], samples: int, rng: np.random.Generator, interjections: float = 0
) -> Floats:
    """(talkers, samples) in turns of 2 to 6 s, from 1.5 s before the last ends to 0.7 s after.

    Each voice is read on from a random place, and repeats only once it is used up. During the
    share `interjections` of the turns, someone else says one word.
    """
    tracks = np.zeros((len(voices), samples), np.float32)
    read = [int(rng.integers(len(voice))) for voice in voices]

    def say(talker: int, start: int, length: int) -> None:
        length, voice = min(length, samples - start), voices[talker]
        if length > 0:
            words = voice.take(np.arange(length) + read[talker], mode="wrap") / voice.std()
            fades = signal.windows.tukey(length, min(1, 0.04 * RATE / length))
            tracks[talker, start : start + length] = words * fades
            read[talker] += length

    start, talker, waiting = 0, -1, list[int]()
    while start < samples:
        while not waiting or (waiting[0] == talker and len(voices) > 1):
            waiting = rng.permutation(len(voices)).tolist()
        talker, length = waiting.pop(0), int(rng.uniform(2, 6) * RATE)
        say(talker, start, length)
        if len(voices) > 1 and rng.random() < interjections:
            other = (talker + int(rng.integers(1, len(voices)))) % len(voices)
            say(other, start + int(rng.integers(length)), int(rng.uniform(*_WORD_SECONDS) * RATE))
        start += length + int(rng.uniform(-1.5 * (len(voices) > 1), 0.7) * RATE)
    return tracks


def true_turns(dry: Floats) -> list[tuple[float, float, int]]:
    """Where a dry voice is within 30 dB of its mean, with pauses of under 0.5 s closed."""
    turns = []
    for talker, track in enumerate(dry):
        power = np.square(track[: len(track) // _STEP * _STEP]).reshape(-1, _STEP).mean(axis=1)
        loud = np.pad(power > power[power > 0].mean() * 10 ** (_SPEECH_DB / 10), _PAUSE_STEPS)
        closed = ndimage.binary_closing(loud, np.ones(_PAUSE_STEPS, bool))
        speaks = closed[_PAUSE_STEPS:-_PAUSE_STEPS]
        turns += [(a * _STEP / RATE, b * _STEP / RATE, talker) for a, b in runs_of(speaks)]
    return turns


def moved(track: Floats, responses: Floats, course: Floats) -> Floats:
    """The (channels, samples) image of a track, faded linearly between neighbouring responses.

    `responses` are (poses, channels, taps), and `course` is the fractional pose at each sample.
    """
    image = np.zeros((responses.shape[1], len(track)), np.float32)
    for pose, taps in enumerate(responses.astype(np.float32)):
        part = track * np.maximum(1 - np.abs(course - pose), 0).astype(np.float32)
        sounding = np.flatnonzero(part)
        for run in np.split(sounding, np.flatnonzero(np.diff(sounding) > taps.shape[1]) + 1):
            if len(run):
                wet = signal.oaconvolve(part[None, run[0] : run[-1] + 1], taps, axes=1)
                image[:, run[0] : run[0] + wet.shape[1]] += wet[:, : len(track) - run[0]]
    return image


def swinging(samples: int, period_seconds: float, rng: np.random.Generator) -> Floats:
    """A course from 0 to 1 and back, at a random phase."""
    turns = np.arange(samples, dtype=np.float32) / (period_seconds * RATE) + rng.random()
    return np.asarray(0.5 + 0.5 * np.sin(2 * np.pi * turns))


def pause_near(track: Floats, sample: int) -> int:
    """The nearest sample at which this talker has been silent for a second."""
    spoken = np.cumsum(track != 0)
    silent = RATE + np.flatnonzero(spoken[RATE:] == spoken[:-RATE])
    return int(silent[np.abs(silent - sample).argmin()]) if len(silent) else sample
