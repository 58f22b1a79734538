"""One microphone for each person, as a `Kind`."""

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.separation.kind import Arrivals, Kind
from mdld_sep.separation.room.model import steering
from mdld_sep.separation.tracks.locating import locate, misfit
from mdld_sep.separation.tracks.model import TrackModel, fields, own_channels, restore
from mdld_sep.separation.tracks.separating import separate

_PICTURED_HZ = np.arange(0, 8001, 15.625)


def _mono_gains(model: TrackModel) -> Floats:
    return np.asarray(np.eye(model.means.shape[1])[own_channels(model)])


def _arrivals(model: TrackModel) -> Arrivals:
    paths = steering(_PICTURED_HZ, model.delays_ms, model.means)
    cross_spectra = paths[..., 1] * paths[..., 0].conj()
    return Arrivals(np.arange(len(model.means)), model.delays_ms, _PICTURED_HZ, cross_spectra)


TRACKS = Kind(
    name="tracks",
    mixing="convolutive",
    words="one microphone per person",
    model_type=TrackModel,
    locate=locate,
    separate=separate,
    misfit=misfit,
    mono_gains=_mono_gains,
    describe=lambda model, source, name_of: name_of(model.channels[source]),
    fields=fields,
    restore=restore,
    arrivals=_arrivals,
    has_bleed=lambda model, channel: any(link.target == channel for link in model.links),
    is_chosen_by_mixing=False,
    has_microphones=True,
)
