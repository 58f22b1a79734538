"""Features of cACGMM components and their pairs, for the network that joins them into speakers.

The joiner's weights depend on every number here.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from mdld_sep.core.arrays import TINY, Complexes, Floats
from mdld_sep.dsp.levels import noise_quantile
from mdld_sep.dsp.onsets import FRAME_MS
from mdld_sep.dsp.stft import bins_below
from mdld_sep.networks.small import Weights
from mdld_sep.separation.room.assigning import Assignment
from mdld_sep.separation.room.tracking.place_embedding import (
    frame_embeddings,
    speech_weights,
    voice_spectra,
)

_FRAMES_A_SECOND = 2000 / FRAME_MS
_BAND_HZ = 120, 5000
_HAND_OVER_SECONDS = (0.1, 0.4, 1.5, 6, 20)


@dataclass(frozen=True, eq=False)
class PlaceStatistics:
    """What is kept of one stretch."""

    energies: Floats  # (places, frames)
    shares: Floats  # (places, frames), with quiet points counting nearly as much as loud ones
    overlaps: Floats  # (2, places, places): products of the masks, by energy and by amplitude
    embeddings: Floats  # (places, dimensions), summed over the frames that each leads
    spectra: Floats  # (places, bands), summed likewise
    heard: Floats  # (places,): the weight of those frames


def place_statistics(found: Assignment, rate: float, weights: Weights) -> PlaceStatistics:
    mixture = found.mixture
    band = slice(*(bins_below(hertz, mixture.hop, rate) for hertz in _BAND_HZ))
    masks, power = found.posteriors[band], mixture.power[band]
    amplitude = np.sqrt(power)
    energies = np.einsum("bpt,bt->pt", masks, power)
    shares = np.einsum("bpt,bt->pt", masks, np.sqrt(amplitude)) / np.sqrt(amplitude).sum(axis=0)
    overlaps = [((masks * x[:, None]) @ masks.swapaxes(1, 2)).sum(0) for x in (power, amplitude)]
    # A voice is read from the mixture where it is alone, since a mask would bend its spectrum.
    alone = (energies / (energies.sum(axis=0) + TINY)) ** 4 * speech_weights(power.sum(axis=0))
    spectra = voice_spectra(mixture.power, mixture.hertz)
    embeddings = alone @ frame_embeddings(spectra, weights)
    return PlaceStatistics(
        energies, shares, np.array(overlaps), embeddings, alone @ spectra, alone.sum(1)
    )


def place_cues(statistics: list[PlaceStatistics], covariances: Complexes) -> tuple[Floats, Floats]:
    """(places, cues) and (places, places, cues), given the whitened (bins, places, C, C)."""
    energies, shares, speech, leads = _by_frame(statistics)
    overlaps = np.sum([each.overlaps for each in statistics], axis=0)
    voice_of_each, voice_of_pairs = _voice_cues(statistics)
    each = _own_cues(energies, shares, leads, overlaps) | voice_of_each
    pairs = _overlap_cues(energies, shares * speech, overlaps) | _turn_cues(leads) | voice_of_pairs
    pairs["likeness of the covariances"] = _cosines(
        _anisotropy(covariances).swapaxes(0, 1).reshape(len(energies), -1)
    )
    return np.stack(list(each.values()), -1, dtype="f"), np.stack(
        list(pairs.values()), -1, dtype="f"
    )


def seconds_led_clearly(statistics: list[PlaceStatistics]) -> Floats:
    """(places,): for how long each has most of the talk to itself."""
    _, shares, _, leads = _by_frame(statistics)
    return _seconds_led_clearly(shares, leads)


def _by_frame(statistics: list[PlaceStatistics]) -> tuple[Floats, Floats, Floats, Floats]:
    """Energies, shares, the (frames,) weight of speech, and that weight where each place leads."""
    energies = np.hstack([each.energies for each in statistics]).astype(float) + TINY
    shares = np.hstack([each.shares for each in statistics])
    speech = speech_weights(energies.sum(axis=0))
    steady = ndimage.uniform_filter1d(shares * speech, 5, axis=1)
    return energies, shares, speech, (steady == steady.max(axis=0)) * speech


def _seconds_led_clearly(shares: Floats, leads: Floats) -> Floats:
    return np.asarray((leads * (shares > 0.6)).sum(axis=1) / _FRAMES_A_SECOND)


def _anisotropy(covariances: Complexes) -> Floats:
    return np.asarray((covariances - np.eye(covariances.shape[-1])).astype(complex).view(float))


def _cosines(rows: Floats) -> Floats:
    return _normalised(rows @ rows.T)


def _normalised(products: Floats) -> Floats:
    lengths = np.sqrt(products.diagonal() + TINY)
    return np.asarray(products / lengths / lengths[:, None])


def _log(values: Floats, least: float = 1e-3) -> Floats:
    return np.log(np.maximum(values, 0) + least)


def _own_cues(
    energies: Floats, shares: Floats, leads: Floats, overlaps: Floats
) -> dict[str, Floats]:
    total, led = energies.sum(axis=0), leads.sum(axis=1) + 1e-3
    levels = np.log10(energies + 1e-6 * total.mean())
    pauses = total <= noise_quantile(total, 0.1, total >= 1e-8 * total.mean())
    on_top = shares == shares.max(axis=0)
    changes = np.abs(np.diff(np.log10(total + 1e-6 * total.mean()), prepend=0)).clip(0, 2)
    times = np.linspace(0, 1, len(total))
    mean_time = leads @ times / led
    return {
        "seconds led": _log(led / _FRAMES_A_SECOND, 0.1),
        "seconds led clearly": _log(_seconds_led_clearly(shares, leads), 0.1),
        "share of the energy": _log(energies.sum(axis=1) / total.sum()),
        "share while it leads": (leads * shares).sum(axis=1) / led,
        "greatest share": np.quantile(shares, 0.98, axis=1),
        "least share": _log(np.quantile(shares, 0.2, axis=1)),
        "level while it leads": _log(leads @ total / led / total.mean(), 0.01),
        "doubt of its mask": _log(1 - overlaps[0].diagonal() / (overlaps[0].sum(axis=1) + TINY)),
        "share in pauses": shares[:, pauses].mean(axis=1),
        "range of its level": np.diff(np.quantile(levels, [0.2, 0.9], axis=1), axis=0)[0],
        "changes while on top": on_top @ changes / (on_top.sum(axis=1) + 1),
        "spread in time": np.sqrt((leads * (times - mean_time[:, None]) ** 2).sum(axis=1) / led),
        "seconds in all": np.full(len(led), np.log(min(len(total) / _FRAMES_A_SECOND, 90))),
        "crowding": np.full(len(led), np.average(shares.max(axis=0), weights=total)),
    }


def _overlap_cues(energies: Floats, active: Floats, overlaps: Floats) -> dict[str, Floats]:
    """Two parts of one talker share points, and rise and fall together; two talkers do neither."""
    levels = np.log(energies + 1e-3 * energies.sum(axis=0).mean())
    syllables = levels - ndimage.uniform_filter1d(levels, 15, axis=1)
    both = np.minimum(active[:, None], active) ** 2
    moving_together = np.einsum("pqt,pt,qt->pq", both, syllables, syllables)
    moving = np.einsum("pqt,pt->pq", both, syllables**2)
    borrowed = overlaps[0] / (overlaps[0].sum(axis=1, keepdims=True) + TINY)
    return {
        "correlation of the masks": _log(_normalised(overlaps[0])),
        "the same for quieter points": _log(_normalised(overlaps[1])),
        "share lent by the lesser": _log(np.maximum(borrowed, borrowed.T)),
        "active at once": _log(_cosines(active), 0.01),
        "syllables in step": _cosines(syllables),
        "the same while both sound": moving_together / np.sqrt(moving * moving.T + 1e-4),
    }


def _turn_cues(leads: Floats) -> dict[str, Floats]:
    """A walker is handed over in mid-word, and a seat that was left is not heard again."""
    led, cues = leads.sum(axis=1) + 1, {}
    size = int(fft.next_fast_len(2 * leads.shape[1], real=True))
    for seconds in _HAND_OVER_SECONDS:
        decay = np.exp(-1 / (seconds * _FRAMES_A_SECOND))
        memory = np.append(0, (1 - decay) * decay ** np.arange(leads.shape[1] - 1))
        lately = fft.irfft(fft.rfft(leads, size) * fft.rfft(memory, size), size)[:, : len(memory)]
        following = leads @ lately.T
        either_way = (following + following.T) / np.minimum(led, led[:, None])
        cues[f"hand-overs within {seconds} s"] = _log(either_way, 0.003)
    clear = ndimage.uniform_filter1d(leads, 31, axis=1) ** 3
    clear /= clear.sum(axis=1, keepdims=True) + TINY
    before = clear @ np.cumsum(clear, axis=1).T
    return cues | {"taking turns": _log(np.minimum(before, before.T), 0.01)}


def _voice_cues(statistics: list[PlaceStatistics]) -> tuple[dict[str, Floats], dict[str, Floats]]:
    heard = np.sum([each.heard for each in statistics], axis=0) + 0.1
    embeddings = np.sum([each.embeddings for each in statistics], axis=0) / heard[:, None]
    spectra = np.sum([each.spectra for each in statistics], axis=0) / heard[:, None]
    gaps = spectra[:, None] - spectra
    each = {
        "seconds alone": _log(np.minimum(heard / _FRAMES_A_SECOND, 20), 0.1),
        "clarity of its voice": _log(np.linalg.norm(embeddings, axis=1), 0.01),
    }
    return each, {
        "distance of the voices": _log(1 - _cosines(embeddings), 0.02),
        "the same, about their mean": _cosines(embeddings - heard @ embeddings / heard.sum()),
        "distance in pitch": _log(gaps[..., :20].std(axis=2), 0.02),
        "distance in timbre": _log(gaps[..., 35:].std(axis=2), 0.02),
    }
