"""What the pipeline sees of a room; kinds.py says what each name means."""

from dataclasses import replace

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.blocks.recording import Recording
from mdld_sep.blocks.segments import run_segments
from mdld_sep.blocks.workers import Workers
from mdld_sep.errors import InputError
from mdld_sep.passes import Estimates, segments_of
from mdld_sep.room.locating.locator import locate as locate
from mdld_sep.room.methods import METHODS
from mdld_sep.room.model import RoomModel
from mdld_sep.room.storing import fields as fields
from mdld_sep.room.storing import restore as restore
from mdld_sep.settings import Settings

MIXING, WORDS = "convolutive", "a room recording"
_LEVEL_DB = 2  # a smaller difference between two microphones is not worth naming


def owns(model: object) -> bool:
    return isinstance(model, RoomModel)


def in_use(recording: Recording, model: RoomModel) -> Recording:
    """With the microphones that both know."""
    channels = np.intersect1d(recording.channels, np.flatnonzero(model.means.any(axis=0)))
    if len(channels) < 2:
        raise InputError("fewer than two of the model's microphones have sound; fit a model to it")
    return replace(recording, channels=channels)


def separate(
    recording: Recording, model: RoomModel, settings: Settings, workers: Workers
) -> Estimates:
    recording = in_use(recording, model)
    if settings.method not in METHODS:
        raise InputError(f"{settings.method} is for panned mixes; use {', '.join(METHODS)}")
    split = METHODS[settings.method](model, recording.channels, recording.rate, settings)
    size = -(-recording.samples // recording.window_count(settings.room.segment_seconds))
    overlap = round(settings.room.overlap_seconds * recording.rate)
    blocks = run_segments(split, recording.read(), size, overlap, workers)
    return Estimates(segments_of(blocks), recording)


def mono_gains(model: RoomModel) -> Floats:
    """One microphone for each source, since a sum would be comb-filtered."""
    return np.asarray(np.eye(model.means.shape[1])[np.abs(model.means).argmax(axis=1)])


def describe(model: RoomModel, index: int) -> str:
    delays, gains = model.delays_ms[index], np.abs(model.means[index])
    if len(delays) > 2:
        listed = " ".join(f"{round(delay, 2) + 0.0:.2f}" for delay in delays)
        return f"delays [{listed}] ms, loudest at mic {gains.argmax() + 1}"
    delay, level = round(float(delays[1]), 2), 20 * np.log10(gains.max() / max(gains.min(), 1e-6))
    first = f"{abs(delay):.2f} ms earlier at mic {1 + (delay < 0)}"
    louder = f", {level:.0f} dB louder at mic {gains.argmax() + 1}" if level >= _LEVEL_DB else ""
    return (first if delay else "0.00 ms, at both mics at once") + louder
