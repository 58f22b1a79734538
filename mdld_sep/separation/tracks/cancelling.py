"""Cross-talk cancellation in one segment. Spectra are (bins, frames) for each track.

Only what another track's own sound predicts is taken out, so a voice that speaks alone is safe.
Each round predicts from the tracks as the round before left them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import TINY, Complexes, Floats, Masks, Vectors
from mdld_sep.dsp.noise import lowest_level
from mdld_sep.separation.tracks import leftover
from mdld_sep.separation.tracks.links import Link, loop_db
from mdld_sep.separation.tracks.prediction import Bleed, predicted

FRAME_MS = 64  # they lie a quarter of it apart
_ROUNDS = 3
_MOST_MARGIN_DB = 10  # by which a track must lead the bleed that it expects, to be its own
_OWN_SOUND_OVER_BLEED = 4.0  # times the expected bleed, from where a frame holds more than that
_MOST_OVER_NOISE_FLOOR = 3  # steady noise stays within this factor of its mean at most points
_DYNAMIC_RANGE = 1e-7  # of a track's mean power: the noise floor of one that has none
_FLOOR_CANCELLED = 1.5  # prediction takes a little of the noise too
_GATED_POWER = 0.1  # of the noise floor
_LEVEL_QUANTILE = 0.95  # the quantile of an owner's level
_SILENT_POWER = 0.012
_CANCELLED_SHARE = 0.35
_PAUSE_FRAMES = 25
_MOST_ISOLATION_DB = 30
_GAIN_BINS = 9
_LEAST_BLEED_RATIO = 0.01  # a frame's mean ratio of bleed to all else


@dataclass(eq=False)
class Target:
    """A track that hears others, as the rounds leave it."""

    mixture: Complexes  # as it came in
    links: list[Link]  # into it
    noise: Floats  # (bins, 1) power
    is_open: Masks  # (frames,); a shut gate would teach a filter of zero
    alone: Floats  # (frames,) from 0 to 1: whether the others explain its level
    likely_level: float  # of an owner who is as loud as the others, even one who says nothing
    variances: Floats  # of all that is not predicted
    own: Complexes
    leftover: Floats  # the power of the bleed that is not predicted
    bleed: dict[Link, Bleed] = field(default_factory=dict)  # of the links that are audible


@dataclass(frozen=True, eq=False)
class _Voice:
    spectra: Complexes
    shapes: Floats  # (shapes, bins, frames) of its power above the noise


def cancel(spectra: Mapping[int, Complexes], links: Sequence[Link]) -> dict[int, Target]:
    """`spectra` are those of the tracks that the links name."""
    noises = {track: _noise(power(values)) for track, values in spectra.items()}
    sources = {link.source for link in links}
    voices = {track: _voice(spectra[track], noises[track]) for track in sources}
    targets = {
        track: _start(track, spectra[track], noises[track], links, voices)
        for track in sorted({link.target for link in links})
    }
    voices |= {x: _voice(targets[x].own, noises[x]) for x in sources & targets.keys()}
    for _ in range(_ROUNDS):
        for track, target in targets.items():
            voices.pop(track, None)  # it holds the spectra that are about to change
            _clean(target, voices)
            if track in sources:
                voices[track] = _voice(target.own, target.noise)
    return targets


def power(spectra: Complexes) -> Floats:
    powers: Floats = np.abs(spectra)
    powers *= powers
    return powers


def _noise(powers: Floats) -> Floats:
    return np.asarray(lowest_level(powers) + np.float32(_DYNAMIC_RANGE * powers.mean() + TINY))


def _voice(spectra: Complexes, noise: Floats) -> _Voice:
    return _Voice(
        spectra, leftover.shapes_of(np.maximum(power(spectra) - _MOST_OVER_NOISE_FLOOR * noise, 0))
    )


def _delayed(values: Vectors, link: Link) -> Vectors:
    """(..., frames), later by the whole frames of the link's lag."""
    frames, count = round(link.lag_ms / (FRAME_MS / 4)), values.shape[-1]
    if not frames:
        return values
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(max(frames, 0), max(-frames, 0))])
    return padded[..., max(-frames, 0) :][..., :count]


def _start(
    track: int, mixture: Complexes, noise: Floats, links: Sequence[Link], raw: Mapping[int, _Voice]
) -> Target:
    """At first, a track's own sound is where it is well above the bleed that its links give."""
    heard, powers = [link for link in links if link.target == track], power(mixture)
    expected, rivals = np.zeros_like(powers), np.zeros_like(powers)
    for link in heard:
        reach = link.gain * _delayed(raw[link.source].shapes.max(axis=0), link)
        expected += reach
        rivals += reach * 10 ** (min(loop_db(link, links) / 2, _MOST_MARGIN_DB) / 10)
    local, level = leftover.smoothed(powers), powers.sum(axis=0)
    is_open = level > _GATED_POWER * noise.sum()
    excess = np.minimum(level / (expected + noise).sum(axis=0) / _OWN_SOUND_OVER_BLEED, 1e3)
    own = mixture * (1 / (1 + np.square(np.minimum(rivals / local, 1e6))))
    alone = is_open / (1 + excess**4)
    isolation_db = min(_MOST_ISOLATION_DB, *(loop_db(link, links) / 2 for link in heard))
    likely = float(np.quantile(expected.sum(axis=0), _LEVEL_QUANTILE)) * 10 ** (isolation_db / 10)
    return Target(
        mixture, heard, noise, is_open, alone, likely, local + noise, own, np.zeros_like(noise)
    )


def _clean(target: Target, voices: Mapping[int, _Voice]) -> None:
    """Predict each link's bleed anew from what the other links leave, and suppress the leftover."""
    rest, trust, shapes = target.own, 1 / target.variances, []
    np.copyto(rest, target.mixture)  # in the place of the last round's, since it is large
    _subtract_predicted(target, rest)
    trust *= target.is_open
    for link in target.links:
        if earlier := target.bleed.pop(link, None):
            rest[:, earlier.frames] += earlier.spectra
        voice = voices[link.source]
        reach = _delayed(voice.shapes, link)
        sounds = link.gain * np.einsum("bt,bt->t", reach[0], trust) > _LEAST_BLEED_RATIO * len(
            trust
        )
        if sounds.any():
            bleed = predicted(_delayed(voice.spectra, link), sounds, rest, trust, link.gain)
            rest[:, bleed.frames] -= bleed.spectra
            target.bleed[link] = bleed
            shapes += list(reach * _measured_gains(bleed, reach[0]))
    del trust
    if shapes:
        powers = power(rest)
        local = leftover.smoothed(powers)
        # Where talk never pauses, the floor shows only once the bleed is out.
        target.noise = np.minimum(target.noise, _FLOOR_CANCELLED * _noise(powers))
        target.variances = local + target.noise
        alone = target.alone * _is_silent(powers.sum(axis=0), target)
        target.leftover = leftover.expected(powers, shapes, target.noise, alone)
        del powers, shapes
        target.own *= leftover.suppression(local, target.leftover, target.noise, alone)


def _is_silent(level: Floats, target: Target) -> Floats:
    """(frames,) from 0 to 1, by the level that prediction leaves.

    It is far under the owner's, or for a while far under what the track held. A level that the
    links explain is not enough: an instrument that never pauses hides how faint its bleed is.
    """
    loud = max(float(np.quantile(level, _LEVEL_QUANTILE)), target.likely_level) + TINY
    both = np.array([level, power(target.mixture).sum(axis=0)], float)
    left, held = ndimage.uniform_filter1d(both, _PAUSE_FRAMES).clip(TINY)
    excess = np.minimum(level / loud / _SILENT_POWER, left / held / _CANCELLED_SHARE).clip(0, 1e3)
    return np.asarray(1 / (1 + excess**4), np.float32)


def _measured_gains(bleed: Bleed, reach: Floats) -> Floats:
    """(bins, 1) of a link, as its prediction shows them. No more than that can be left over."""
    sums = np.array([power(bleed.spectra).sum(axis=1), reach.sum(axis=1)])
    predicted, sent = ndimage.uniform_filter1d(sums.astype(float), _GAIN_BINS).clip(0)
    return np.asarray(predicted / (sent + 1e-6 * sent.mean() + TINY), np.float32)[:, None]


def _subtract_predicted(target: Target, spectra: Complexes) -> None:
    for bleed in target.bleed.values():
        spectra[:, bleed.frames] -= bleed.spectra


def link_shares(target: Target) -> dict[Link, Floats]:
    """Each audible link's (frames,) share of the bleed."""
    powers = np.full((len(target.bleed), len(target.alone)), TINY, np.float32)
    for row, bleed in zip(powers, target.bleed.values(), strict=True):
        row[bleed.frames] += power(bleed.spectra).sum(axis=0)
    powers = leftover.ringing(powers)
    return dict(zip(target.bleed, powers / powers.sum(axis=0), strict=True))


def removed_by_link(target: Target) -> Iterator[tuple[Link, Complexes]]:
    """All that left the track. What was suppressed is shared as the predictions lie in time."""
    suppressed = target.mixture - target.own
    _subtract_predicted(target, suppressed)
    for link, share in link_shares(target).items():
        removed = suppressed * share
        removed[:, target.bleed[link].frames] += target.bleed[link].spectra
        yield link, removed
