"""What the networks on voices are shown. Their weights depend on every number here."""

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import TINY, Floats

REACH = 48  # frames on either side whose level counts
_DYNAMIC_RANGE = 1e-7  # of the loudest frame around; all that is fainter looks the same


def voice_features(powers: Floats) -> Floats:
    """(..., frames, bands + 2) from (..., frames, bands): nothing in them shows the gain.

    They are each frame's log spectrum about its own mean; that mean; and the frame's level against
    the loudest frame around.
    """
    level = powers.mean(axis=-1, keepdims=True)
    loudest = ndimage.maximum_filter1d(level, 2 * REACH + 1, axis=-2) + np.float32(TINY)
    logs = np.log10(powers / loudest + np.float32(_DYNAMIC_RANGE))
    means = logs.mean(axis=-1, keepdims=True)
    against_loudest = np.log10(level / loudest + np.float32(_DYNAMIC_RANGE))
    return np.concatenate([0.8 * (logs - means), 0.6 * means + 1.5, against_loudest + 1.5], axis=-1)
