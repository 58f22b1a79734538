"""For `--debleed`: the places that close microphones show by themselves.

A guest with one sentence, or a bass with few onsets, is easily passed over among all the paths.
But while it sounds, its own microphone hears nearly all of it.
"""

from dataclasses import replace

import numpy as np

from mdld_sep.arrays import TINY, Floats
from mdld_sep.directional.hermitian import conditioned
from mdld_sep.room.locating.fitting import Fit
from mdld_sep.room.locating.paths import Paths, find_paths, strongest
from mdld_sep.transforms.onsets import Onsets

_LEADS = 0.4  # in its best frames; a microphone that is nobody's reaches about 0.2
_FRAMES, _LEAST_WEIGHT = 3, 20
_TIE_MS = 0.05
_CLOSE, _KEPT = 0.7, 0.6  # a close path's share at its microphone, and how much of that must last


def missed_paths(onsets: Onsets, known: Paths) -> list[Paths]:
    """One for each microphone that leads at times, and is first for no path that is known."""
    found, totals = [], np.maximum(onsets.weights.sum(axis=0), _LEAST_WEIGHT)
    for channel in range(onsets.points.shape[1]):
        if _is_first(known.delays_ms, channel).any():
            continue
        own = replace(onsets, weights=onsets.weights * np.abs(onsets.points[:, channel]) ** 8)
        if np.sort(own.weights.sum(axis=0) / totals)[-_FRAMES:].mean() > _LEADS:
            path = find_paths(own, strongest(own), 1)
            found += [path] if _is_first(path.delays_ms, channel)[0] else []
    return found


def _is_first(delays_ms: Floats, channel: int) -> Floats:
    return np.asarray(delays_ms[:, channel] <= delays_ms.min(axis=1) + _TIE_MS)


def anchored(fit: Fit, paths: Paths, loading: float) -> tuple[Fit, list[int]]:
    """EM lets a place that is seldom heard drift to whatever the others leave, such as noise.

    If that leaves a close microphone without a place, it is estimated anew from the points that
    lead there. Gives those places too.
    """
    mixture, covariances, drifted = fit.mixture, fit.covariances.copy(), []
    levels = np.einsum("bpcc->bpc", conditioned(mixture.coloured(covariances), 0)).real.mean(axis=0)
    gains = np.square(np.abs(paths.vectors)).mean(axis=0)
    places, channels = np.arange(len(gains)), gains.argmax(axis=1)
    stayed = levels[places, channels] >= _KEPT * gains[places, channels] * gains.shape[1]
    for place, channel in enumerate(channels.tolist()):
        if gains[place, channel] > _CLOSE and channel not in channels[stayed]:
            own = np.abs(mixture.colouring[:, channel, None] @ mixture.spectra)[:, 0] ** 2
            shares = own / mixture.power
            loudness = own / (own + own.mean(axis=1, keepdims=True) + TINY)
            in_frame = (own.sum(axis=0) / mixture.power.sum(axis=0)) ** 2
            weights = (shares**4 * loudness * in_frame).astype(np.float32)[:, None]
            covariances[:, place] = conditioned(mixture.scatter(weights), loading)[:, 0]
            drifted.append(place)
    return replace(fit, covariances=covariances), drifted
