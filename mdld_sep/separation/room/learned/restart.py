"""Re-initialising the masks from source activity, to mend permutation errors.

Each sweep confirms the one before, so sources that were swapped at some frequencies, or at some
times, would stay so.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.directional.gaussians import expected_sdr
from mdld_sep.separation.room.learned.spectrum import (
    GUIDE_HZ,
    Spectrum,
    add_to_band,
    band_of,
    band_signals,
)

_CLEARER_DB = 0.3  # with a guide that is no clearer than this, a restart loses more than it gains
_FORGETTING_FACTOR = 0.55  # of the estimates
_ACTIVITY_SECONDS = 0.05


def restart_if_confused(spectrum: Spectrum) -> None:
    """The low band, from the band above it."""
    band = band_of(spectrum, 0, GUIDE_HZ[0])
    low, guide = (band_signals(spectrum.values, x) for x in (band, band_of(spectrum, *GUIDE_HZ)))
    flat = (each.reshape(len(each), -1).astype(float) for each in (low, guide))
    low_db, guide_db = (expected_sdr(each @ each.T) for each in flat)
    if not guide.any() or guide_db < low_db + _CLEARER_DB:
        return
    length = max(1, round(_ACTIVITY_SECONDS * 2 * spectrum.step_hz * guide.shape[2]))
    power = ndimage.uniform_filter1d(np.square(guide).sum(axis=1), length)
    times = np.arange(low.shape[2]) * guide.shape[2] // low.shape[2]
    levels = np.sqrt(power[:, times].clip(TINY))
    forget(spectrum, band, levels / levels.sum(axis=0), _FORGETTING_FACTOR)


def forget(spectrum: Spectrum, band: slice, shares: Floats, forgotten: Floats | float) -> None:
    """Move the first rows so far, at each sample, to these (rows, samples) shares of their sum."""
    signals = band_signals(spectrum.values[: len(shares)], band)
    change = forgotten * (shares[:, None] * signals.sum(axis=0) - signals)
    add_to_band(replace(spectrum, values=spectrum.values[: len(shares)]), band, change)
    spectrum.visits[band] = 0
