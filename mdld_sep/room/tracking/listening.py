"""When each of a model's sources speaks, from one quick reading of the whole recording."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from mdld_sep.arrays import TINY, Floats
from mdld_sep.blocks.recording import Recording
from mdld_sep.blocks.streaming import with_margins
from mdld_sep.blocks.workers import Workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.room.assigning import assign
from mdld_sep.room.filter import whitened_stft
from mdld_sep.room.locating.excerpt import at_the_models_rate
from mdld_sep.room.model import MOST_FITTED, RoomModel, covariances_at, places_of
from mdld_sep.settings import Settings
from mdld_sep.timeline.turns import Timeline, timeline_from
from mdld_sep.transforms.framing import hop_length
from mdld_sep.transforms.stft import USABLE_BAND, bin_hertz, bins_below
from mdld_sep.voices.bands import band_powers, voice_hop
from mdld_sep.voices.speech import speech_in

_FRAME_MS, _BAND_HZ = 128, (120, 4000)
_FRAMES, _MARGIN_FRAMES = 160, 16  # at a time
_SHARE, _FAINT = 0.2, 3e-3  # of a frame, and of the source's own level
_FLOOR_FRAMES, _OF_THE_LEADER = 7, 0.25
_IN_TURNS = 0.6  # the share of the energy that has one plain owner, in a conversation


@dataclass(frozen=True, eq=False)
class Heard:
    step: float  # seconds between frames
    shares: Floats  # (sources, frames), with quiet points counting nearly as much as loud ones
    powers: Floats  # (sources, frames)
    speech: Floats  # (frames,) log odds


def turns_in(heard: Heard, seconds: float) -> Timeline | None:
    """Rather too many than too few. None where the sources take no turns, as in a band."""
    powers, loudness = heard.powers, np.sqrt(heard.powers.sum(axis=0)) + TINY
    steady = ndimage.uniform_filter1d(heard.shares * loudness, 7, axis=1)
    is_plain = steady.max(axis=0) > 0.7 * steady.sum(axis=0)
    if np.average(is_plain & (heard.speech > 0), weights=loudness) < _IN_TURNS:
        return None
    levels = (powers**1.5).sum(axis=1) / (np.sqrt(powers).sum(axis=1) + TINY)
    has_a_share = ndimage.uniform_filter1d(heard.shares, 3, axis=1) > _SHARE
    speaking = has_a_share & (powers > _FAINT * levels[:, None]) & (heard.speech > 0)
    return timeline_from(speaking, heard.step, seconds)


def floor_in(heard: Heard, seconds: float) -> Timeline:
    """Who holds the floor: a stricter timeline, in which a voice is seldom another's."""
    steady = ndimage.uniform_filter1d(heard.powers, _FLOOR_FRAMES, axis=1)
    leads = steady > _OF_THE_LEADER * steady.max(axis=0)
    return timeline_from(leads & (heard.speech > 0), heard.step, seconds)


def listen(model: RoomModel, recording: Recording, settings: Settings, workers: Workers) -> Heard:
    read, rate = at_the_models_rate(recording, settings, workers)
    some = slice(None, None, -(-len(recording.channels) // MOST_FITTED))
    hop, weights = hop_length(_FRAME_MS, rate), networks_for(settings).small("speech")
    first, bins = (bins_below(min(hertz, USABLE_BAND * rate), hop, rate) for hertz in _BAND_HZ)
    places = covariances_at(model, bin_hertz(bins, hop, rate), recording.channels[some])
    owns = (places_of(model).owners == np.arange(len(model.means))[:, None]).astype(np.float32)

    def heard_in(piece: tuple[Floats, slice]) -> tuple[Floats, Floats, Floats]:
        signal, core = piece
        found = assign(whitened_stft(signal[some], rate, hop, bins), places, bins, settings.room)
        masks, power = found.posteriors[first:], found.mixture.power[first:]
        shares = np.einsum("bpt,bt->pt", masks, power**0.25) / (power**0.25).sum(axis=0)
        odds = speech_in(band_powers(signal[0], rate), weights)
        centres = (np.arange(len(odds)) + 0.5) * voice_hop(rate) / rate
        speech = np.interp(found.mixture.times(rate), centres, odds)
        own = slice(core.start // hop, core.stop and core.stop // hop)
        return (
            owns @ shares[:, own],
            owns @ np.einsum("bpt,bt->pt", masks, power)[:, own],
            speech[own],
        )

    pieces = with_margins(read(), _FRAMES * hop, _MARGIN_FRAMES * hop)
    shares, powers, speech = map(np.hstack, zip(*workers.map(heard_in, pieces), strict=True))
    return Heard(hop / rate, shares, powers.astype(float), speech)
