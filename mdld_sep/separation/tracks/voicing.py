"""Features for the VAD of a track's owner, against breath, rustle and other speakers."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import TINY, Complexes, Floats, Masks
from mdld_sep.networks.small import Weights
from mdld_sep.separation.tracks.cancelling import Target, power
from mdld_sep.voices.bands import band_powers, voice_hop
from mdld_sep.voices.vad import speech_in

_SPEECH_HZ = (120, 4000)
_PARTIALS_HZ = (70, 1800)
_ENVELOPE_HZ = 400
_LEAST_OVER_RESIDUAL = 8  # times the leftover
_LEAST_KEPT_SHARE = 0.1  # of what the track held
_GUEST_DB = 6  # by which a sound is louder at another track than the owner's would be
_SAME_PITCH_COSINE = 0.35
_SAME_PITCH_FRAMES = 25


def owner_measures(
    tracks: Iterable[Floats],
    spectra: Mapping[int, Complexes],
    targets: Mapping[int, Target],
    hop: int,
    rate: int,
    speech: Weights,
) -> Floats:
    """(tracks, 2, frames): the power of each owner's sound, or 0; and its log odds of being speech.

    `tracks` are the cleaned signals, and `spectra` those that came in.
    """
    bin_hz = rate / 2 / hop
    band = slice(*(round(hertz / bin_hz) for hertz in _SPEECH_HZ))
    before = {track: power(values[band]).sum(axis=0) for track, values in spectra.items()}
    partials = {track: _partials(target.own, bin_hz) for track, target in targets.items()}
    centres = (np.arange(len(before[0])) - 1) * (hop / 2)
    measures = np.empty((len(spectra), 2, len(centres)), np.float32)
    for track, signal in enumerate(tracks):
        level = before[track]
        if target := targets.get(track):
            level = power(target.own[band]).sum(axis=0)
            level *= level > _LEAST_OVER_RESIDUAL * target.leftover[band].sum(axis=0)
            level *= (level > _LEAST_KEPT_SHARE * before[track]) & ~_is_a_guest(
                track, targets, before, partials
            )
        odds = speech_in(band_powers(signal, rate), speech)
        measures[track] = (
            level,
            np.interp(centres, (np.arange(len(odds)) + 0.5) * voice_hop(rate), odds),
        )
    return measures


def _is_a_guest(
    track: int,
    targets: Mapping[int, Target],
    levels: Mapping[int, Floats],
    partials: Mapping[int, Floats],
) -> Masks:
    """Someone with no microphone leads no track as its owner does, and has one pitch in both."""
    is_guest = np.zeros(len(levels[track]), bool)
    for link in (x for target in targets.values() for x in target.links if x.source == track):
        is_level = levels[link.target] > levels[track] * link.gain * 10 ** (_GUEST_DB / 10)
        likeness = np.einsum("bt,bt->t", partials[track], partials[link.target])
        is_guest |= (
            ndimage.uniform_filter1d(likeness * is_level, _SAME_PITCH_FRAMES) > _SAME_PITCH_COSINE
        )
    return is_guest


def _partials(spectra: Complexes, bin_hz: float) -> Floats:
    """Each frame's partials against their envelope, at unit length."""
    roots = np.abs(spectra[slice(*(round(hertz / bin_hz) for hertz in _PARTIALS_HZ))]) ** 0.5
    ripple = roots - ndimage.uniform_filter1d(roots, round(_ENVELOPE_HZ / bin_hz), axis=0)
    return np.asarray(ripple / (np.linalg.norm(ripple, axis=0) + np.float32(TINY)))
