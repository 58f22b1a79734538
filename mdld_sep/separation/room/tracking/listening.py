"""Each component's frame-wise posterior and power, from one quick pass over the whole recording."""

from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import TINY, Floats, Integers, Masks
from mdld_sep.core.settings import Settings
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.stft import USABLE_BAND, bin_hertz, bins_below
from mdld_sep.dsp.streaming import with_margins
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.room.assigning import assign
from mdld_sep.separation.room.filter import whitened_stft
from mdld_sep.separation.room.locating.excerpt import at_the_models_rate
from mdld_sep.separation.room.model import MOST_FITTED, NOISE, RoomModel, covariances_at, places_of
from mdld_sep.voices.bands import band_powers, voice_hop
from mdld_sep.voices.vad import speech_in

_FRAME_MS = 128
_BAND_HZ = (120, 4000)
_FRAMES, _MARGIN_FRAMES = 160, 16  # at a time
_BACKGROUND_FRAMES = 960  # about a minute
_LEAST_PAUSES = 0.02  # a share of those
_MOST_BABBLE_OVER_MEDIAN = 3  # how far a babble rises above its median
_MOST_BACKGROUND = 0.2  # of the power: what is louder in the pauses is a source, such as drums


@dataclass(frozen=True, eq=False)
class Heard:
    step: float  # seconds between frames
    seconds: float
    owners: Integers  # (places,) sources; places of noise are left out
    shares: Floats  # (places, frames), with quiet points counting nearly as much as loud ones
    powers: Floats  # (places, frames)
    speech: Floats  # (frames,) log odds

    def by_source(self, values: Floats) -> Floats:
        """(places, frames) to (sources, frames)."""
        return np.asarray(np.eye(self.owners.max() + 1)[self.owners].T @ values)


def listen(model: RoomModel, recording: Recording, settings: Settings, workers: Workers) -> Heard:
    read, rate = at_the_models_rate(recording, settings, workers)
    some = slice(None, None, -(-len(recording.channels) // MOST_FITTED))
    hop, weights = hop_length(_FRAME_MS, rate), networks_for(settings).small("speech")
    first, bins = (bins_below(min(hertz, USABLE_BAND * rate), hop, rate) for hertz in _BAND_HZ)
    places = covariances_at(model, bin_hertz(bins, hop, rate), recording.channels[some])
    owners = places_of(model).owners
    kept = owners != NOISE

    def heard_in(piece: tuple[Floats, slice]) -> tuple[Floats, Floats, Floats]:
        signal, core = piece
        found = assign(whitened_stft(signal[some], rate, hop, bins), places, bins, settings.room)
        masks, power = found.posteriors[first:, kept], found.mixture.power[first:]
        shares = np.einsum("bpt,bt->pt", masks, power**0.25) / (power**0.25).sum(axis=0)
        odds = speech_in(band_powers(signal[0], rate), weights)
        centres = (np.arange(len(odds)) + 0.5) * voice_hop(rate) / rate
        speech = np.interp(found.mixture.times(rate), centres, odds)
        own = slice(core.start // hop, core.stop and core.stop // hop)
        return shares[:, own], np.einsum("bpt,bt->pt", masks, power)[:, own], speech[own]

    pieces = with_margins(read(), _FRAMES * hop, _MARGIN_FRAMES * hop)
    shares, powers, speech = map(np.hstack, zip(*workers.map(heard_in, pieces), strict=True))
    talk = _above_the_background(powers.astype(float), speech < 0)
    seconds = recording.samples / recording.rate
    return Heard(hop / rate, seconds, owners[kept], shares * talk, powers * talk, speech)


def _above_the_background(powers: Floats, is_pause: Masks) -> Floats:
    """(places, frames) shares of these powers. A café never pauses, and some place takes it."""
    shares, count = np.ones(powers.shape), max(1, round(len(is_pause) / _BACKGROUND_FRAMES))
    for frames in np.array_split(np.arange(len(is_pause)), count):
        own, pauses = powers[:, frames], is_pause[frames]
        if pauses.mean() < _LEAST_PAUSES:
            continue
        background = np.median(own[:, pauses], axis=1, keepdims=True)
        if background.sum() < _MOST_BACKGROUND * own.sum(axis=0).mean():
            shares[:, frames] = (1 - _MOST_BABBLE_OVER_MEDIAN * background / (own + TINY)).clip(0)
    return shares
