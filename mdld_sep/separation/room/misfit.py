"""Whether a given room model describes this recording, by the likelihood of its covariances."""

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.settings import Settings
from mdld_sep.directional.complex_em import gaussian_densities
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.stft import USABLE_BAND, bins_below
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.channels import without_mixes
from mdld_sep.recording.failures import while_all_work
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.room.filter import whitened_stft
from mdld_sep.separation.room.model import RoomModel, covariances_at, stored_factors
from mdld_sep.separation.room.separating import in_use

_SECONDS = 6
_WINDOWS = 4
_BAND_HZ = (200, 3500)
_OUTLIER_SHARE = 0.3  # the share of points that is taken to belong to no place
_LEAST_GAIN = 0.0  # in nats a point


def misfit(
    recording: Recording, model: RoomModel, settings: Settings, workers: Workers
) -> Doubt | None:
    used = in_use(recording, model.means)
    unknown = np.setdiff1d(without_mixes(while_all_work(recording)).channels, used.channels)
    if len(unknown):
        return Doubt(Cause.UNKNOWN_MICROPHONE, (Remedy.FIT,), {"channel": used.name_of(unknown[0])})
    hop = hop_length(1000 / stored_factors(model)[1], used.rate)
    low, high = (bins_below(min(x, USABLE_BAND * used.rate), hop, used.rate) for x in _BAND_HZ)

    def gain(window: Floats) -> Floats:
        """The weighted log-likelihood over that of a diffuse field, and the sum of the weights."""
        mixture = whitened_stft(window, used.rate, hop, high)
        places = mixture.whitened(covariances_at(model, mixture.hertz, used.channels), 0.05)
        densities = gaussian_densities(
            places[low:], mixture.products(slice(low, None))
        ).log_densities
        ratios = np.exp(np.minimum(densities, 30)).mean(axis=1)
        power = mixture.power[low:]
        weights = power / (power + power.mean(axis=1, keepdims=True))
        return np.array(
            [
                np.vdot(np.log(_OUTLIER_SHARE + (1 - _OUTLIER_SHARE) * ratios), weights),
                weights.sum(),
            ]
        )

    windows = while_all_work(used, drop=False).loud_windows(_SECONDS, _WINDOWS)
    total, weight = sum(workers.map(gain, windows), np.zeros(2))
    return Doubt(Cause.MISFIT, (Remedy.FIT,)) if total / (weight + TINY) < _LEAST_GAIN else None
