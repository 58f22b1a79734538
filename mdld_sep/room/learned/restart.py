"""Starting the low band anew from who is active in the band above it.

Each sweep confirms the one before, so sources that were swapped at some frequencies stay so.
"""

import numpy as np
from scipy import ndimage

from mdld_sep.arrays import TINY
from mdld_sep.directional.gaussians import expected_sdr
from mdld_sep.room.learned.spectrum import GUIDE_HZ, Spectrum, add_to_band, band_of, band_signals

_CLEARER_DB = 0.3  # with a guide that is no clearer than this, a restart loses more than it gains
_FORGOTTEN = 0.55  # of the estimates
_ACTIVITY_SECONDS = 0.05


def restart_if_confused(spectrum: Spectrum) -> None:
    band = band_of(spectrum, 0, GUIDE_HZ[0])
    low, guide = (band_signals(spectrum.values, x) for x in (band, band_of(spectrum, *GUIDE_HZ)))
    flat = (each.reshape(len(each), -1).astype(float) for each in (low, guide))
    low_db, guide_db = (expected_sdr(each @ each.T) for each in flat)
    if not guide.any() or guide_db < low_db + _CLEARER_DB:
        return
    length = max(1, round(_ACTIVITY_SECONDS * 2 * spectrum.step_hz * guide.shape[2]))
    power = ndimage.uniform_filter1d(np.square(guide).sum(axis=1), length)
    moments = np.arange(low.shape[2]) * guide.shape[2] // low.shape[2]
    levels = np.sqrt(power[:, moments].clip(TINY))
    shares = (levels / levels.sum(axis=0))[:, None]
    add_to_band(spectrum, band, _FORGOTTEN * (shares * low.sum(axis=0) - low))
    spectrum.visits[band] = 0
