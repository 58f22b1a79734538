"""The first reading of a recording, which measures it and refuses what cannot be separated."""

from dataclasses import replace

import numpy as np

from mdld_sep.core.arrays import Floats, Integers, Masks
from mdld_sep.core.errors import InputError, note
from mdld_sep.core.limits import (
    MAX_CHANNELS,
    MAX_MICROPHONES,
    MAX_PEAK,
    MAX_RATE,
    MIN_PEAK,
    MIN_RATE,
    MIN_SECONDS,
)
from mdld_sep.core.settings.schema import InputSettings
from mdld_sep.core.wording import listed
from mdld_sep.dsp.streaming import resized
from mdld_sep.recording.channels import time_code_seconds, without_mixes
from mdld_sep.recording.clipping import Clipping
from mdld_sep.recording.failures import find_failures, piece_powers, piece_samples
from mdld_sep.recording.recording import BLOCK_SAMPLES, Recording, Stream

_BY_VOICE = "With no options, `separate` tells people apart by voice"
_MOST_NOISE_OVER_MEAN = 2  # noise is never this much above its mean power in a block


def survey(stream: Stream, settings: InputSettings, takes_mono: bool = False) -> Recording:
    if stream.channels < 2 and not takes_mono:
        raise InputError(
            "is mono; sources are told apart by position, so give 2 or more channels, "
            f"or --merge one file for each microphone. {_BY_VOICE}"
        )
    _check_layout(stream)
    samples, sums, products = 0, np.zeros(stream.channels), np.zeros((stream.channels,) * 2)
    lows, highs = np.full(stream.channels, np.inf), np.full(stream.channels, -np.inf)
    gaps, clipping = np.zeros_like(products), Clipping()
    coded = np.zeros(stream.channels)  # seconds of time code
    piece, powers = piece_samples(stream.rate), []
    for narrow in resized(stream.read(), BLOCK_SAMPLES):
        block = np.ascontiguousarray(narrow, dtype=np.float64)
        least, most = block.min(axis=1), block.max(axis=1)
        lows, highs = np.minimum(lows, least), np.maximum(highs, most)
        if not np.all((lows >= -MAX_PEAK) & (highs <= MAX_PEAK)):
            check_samples(block, samples, stream.rate)
        samples += block.shape[1]
        sums += block.sum(axis=1)
        products += (own := block @ block.T)
        gaps = np.maximum(gaps, _differences(own) / max(block.shape[1], stream.rate // 10))
        coded += time_code_seconds(block, stream.rate) if stream.channels > 2 else 0
        sound = coded == 0
        clipping.add(block, least * sound, most * sound)
        powers.append(piece_powers(block, piece))
    if samples < MIN_SECONDS * stream.rate:
        length = f"too short ({samples / stream.rate:.3f} s)" if samples else "empty"
        raise InputError(f"is {length}; give at least {MIN_SECONDS} s of audio")
    if (highs - lows).max() < MIN_PEAK:
        raise InputError("is silent throughout; check how it was exported")
    means = sums / samples
    covariance = products / samples - np.outer(means, means)
    is_code = coded > samples / stream.rate / 2
    means[is_code] = covariance[is_code] = covariance[:, is_code] = 0
    has_offset = means @ means > settings.offset_threshold**2 * np.trace(covariance)
    offset = means * has_offset
    peak = float(np.maximum(highs - offset, offset - lows).max())
    loudest, variances = int(np.diag(covariance).argmax()), np.diag(covariance)
    live = np.flatnonzero(variances > variances[loudest] * 10 ** (settings.silence_db / 10))
    if (why := _why_mono(stream, live, covariance, gaps, settings)) and not takes_mono:
        raise InputError(f"{why}; use the multichannel mix. {_BY_VOICE}")
    _name_what_is_set_aside(stream, live, is_code)
    twins = tuple((int(x), np.eye(stream.channels)[loudest]) for x in live if why and x != loudest)
    live = np.array([loudest]) if why else live
    ceilings = clipping.ceilings(settings.clipped_share, samples * len(live))
    in_use = covariance[np.ix_(live, live)] / peak**2
    failures = find_failures(np.hstack(powers)[live] / peak**2, live, piece, samples)
    recording = Recording(stream, samples, peak, in_use, offset, live, ceilings, failures, twins)
    if why and stream.channels > 1:
        recording = replace(recording, mono_because=why)
    if len(live) > MAX_MICROPHONES:
        recording = without_mixes(recording)
    if len(recording.channels) > MAX_MICROPHONES:
        raise InputError(
            f"has {len(recording.channels)} channels with sound; "
            f"choose at most {MAX_MICROPHONES} of them with --channels"
        )
    return recording


def check_samples(block: Floats, start: int, rate: int) -> None:
    """`start` is the place of the (channels, samples) block in its stream."""
    if not (are_good := (np.abs(block) <= MAX_PEAK).all(axis=0)).all():
        raise InputError(
            f"has a sample that is NaN, infinite or above {MAX_PEAK:g} at "
            f"{(start + np.argmin(are_good)) / rate:.3f} s; repair it or export it again"
        )


def _name_what_is_set_aside(stream: Stream, live: Integers, is_code: Masks) -> None:
    silent = np.setdiff1d(np.flatnonzero(~is_code), live)
    for channels, what in ((np.flatnonzero(is_code), "time code"), (silent, "only silence")):
        if len(channels):
            subject = listed([stream.name_of(channel) for channel in channels.tolist()])
            verb = "holds" if len(channels) == 1 else "hold"
            note(f"{subject} {verb} {what}, which is set aside")


def _check_layout(stream: Stream) -> None:
    if stream.channels > MAX_CHANNELS:
        raise InputError(
            f"has {stream.channels} channels; choose at most {MAX_CHANNELS} with --channels"
        )
    if not MIN_RATE <= stream.rate <= MAX_RATE:
        raise InputError(
            f"has a rate of {stream.rate} Hz; resample it to between {MIN_RATE} and {MAX_RATE} Hz"
        )


def _differences(products: Floats) -> Floats:
    """The power of the difference of each two channels."""
    return np.asarray(np.diag(products) + np.diag(products)[:, None] - 2 * products)


def _why_mono(
    stream: Stream, live: Integers, covariance: Floats, gaps: Floats, settings: InputSettings
) -> str:
    """Empty if it is not. `gaps` are the `_differences` at their loudest."""
    powers = np.diag(covariance)
    loudest = int(np.argmax(powers))
    silence = powers[loudest] * 10 ** (settings.silence_db / 10)
    result = "so it is really mono and its sources have no positions"
    if len(live) < 2:
        return f"only {stream.name_of(loudest)} has sound, {result}"
    differences, gaps = _differences(covariance)[loudest, live], gaps[loudest, live]
    if np.all(differences <= silence):
        return f"its channels are identical, {result}"
    faint = powers[loudest] * 10 ** (settings.twin_db / 10)
    if np.all((differences <= faint) & (gaps <= _MOST_NOISE_OVER_MEAN * differences + silence)):
        return (
            "its channels differ only by faint, steady noise such as dither, so it is mono in "
            "effect and its sources have no positions"
        )
    return ""
