"""A surround mix: dialogue in one loudspeaker, over a bed of music and effects with no position."""

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes
from mdld_sep.core.doubts import Cause
from mdld_sep.core.errors import note
from mdld_sep.core.settings import Settings
from mdld_sep.directional.em import Parameters
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.gcc import phat
from mdld_sep.dsp.stft import stft_by_bin
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.panned.locating.interface import Located

_LEAST_SHARE_IN_ONE_CHANNEL = 0.97  # of a source's power
_LEAST_BED = 1e-3  # of the mix's
_DIALOGUE_WEIGHT = 1e-4  # what lies in no direction is shared by weight, and is all the bed's
_SURROUND_CHANNELS = 6, 8  # of 5.1 and 7.1
_WINDOW_SECONDS, _WINDOWS, _FRAME_MS = 5, 2, 64
_LEAST_LEAD, _LEAST_LEADING_SHARE = 4, 0.6  # in power at a point; and of the centre's energy
_MOST_COHERENCE = 0.03
_MOST_IMBALANCE = 10  # in power, between left and right


def dialogue_and_bed(located: Located, recording: Recording, settings: Settings) -> Located:
    """Those two if the one clear position lies in one channel of several; otherwise `located`."""
    voice, powers = located.means[0], recording.covariance.diagonal()
    channel = int(np.abs(voice).argmax())
    cause = located.doubt.cause if located.doubt else None
    alone = len(located.means) == 1 or cause in (Cause.NO_POSITIONS, Cause.TOO_MANY_ASKED)
    if len(voice) < 3 or not alone or voice[channel] ** 2 < _LEAST_SHARE_IN_ONE_CHANNEL:
        return located
    if 1 - powers[channel] / powers.sum() < _LEAST_BED:
        return located
    dialogue, bed = np.eye(len(voice))[channel], np.sqrt(powers)
    bed[channel] = 0
    note(f"channel {recording.channels[channel] + 1} is one source, and all the rest another")
    means = np.array([dialogue, bed / np.linalg.norm(bed)])
    widths = np.array([settings.em.initial_concentration] * 2)
    return Located(means, Parameters(means, widths, np.array([_DIALOGUE_WEIGHT, 1])))


def is_surround_mix(recording: Recording) -> bool:
    """Whether it has the channels of one: a stereo pair, and a centre whose sound is in no other.

    Its surrounds are often late or out of phase, as a room's channels are. A file's layout proves
    nothing, since FLAC gives one to any six channels.
    """
    if recording.stream.channels not in _SURROUND_CHANNELS:
        return False
    has_the_front = recording.channels[:3].tolist() == [0, 1, 2]
    if not (has_the_front and (windows := [*recording.loud_windows(_WINDOW_SECONDS, _WINDOWS)])):
        return False
    spectra = stft_by_bin(np.hstack(windows), hop_length(_FRAME_MS, recording.rate))
    return _are_a_pair(spectra[:, :2]) and _is_alone(spectra[:, 2:3], np.delete(spectra, 2, axis=1))


def _are_a_pair(spectra: Complexes) -> bool:
    """Of (bins, 2, frames): whether they rise and fall together, as two people's tracks do not."""
    low, high = np.sort(np.square(np.abs(spectra)).sum(axis=0), axis=0)
    return bool(high.sum(where=high < _MOST_IMBALANCE * low) > high.sum() / 2)


def _is_alone(centre: Complexes, others: Complexes) -> bool:
    """Of (bins, channels, frames). In a room, what one microphone hears reaches the others too."""
    power = np.square(np.abs(centre))
    leads = power > _LEAST_LEAD * np.square(np.abs(others)).max(axis=1, keepdims=True)
    if power.sum(where=leads) <= _LEAST_LEADING_SHARE * power.sum():
        return False
    # The coherence of its phase with each other channel's, at the points where it leads.
    shared = np.square(np.abs(phat(others * centre.conj()).sum(axis=2, where=leads)))
    counts = leads.sum(axis=2)
    coherence = (shared - counts).sum(axis=0) / ((counts**2 - counts).sum() + TINY)
    return bool(coherence.max() < _MOST_COHERENCE)
