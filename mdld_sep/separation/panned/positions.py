"""The order, the polarity and the spoken position of sources."""

import numpy as np

from mdld_sep.core.arrays import Floats, Integers
from mdld_sep.directional.sphere import to_angles

_CENTRE_DEGREES = 1  # and as near to either side is "fully" there


def output_order(means: Floats) -> Integers:
    """Sort (sources, channels) by the channel number at their centre of energy: left to right."""
    return np.argsort(np.round(means**2 @ np.arange(means.shape[1]), 9), kind="stable")


def upright(means: Floats) -> Floats:
    """Flip (sources, channels) so that a mono source has the polarity of its main channels.

    Earlier channels count for a little more, which settles the tie for a source in anti-phase.
    """
    signs = np.where(means @ 0.9 ** np.arange(means.shape[1]) < 0, -1, 1)
    return means * signs[:, None] + 0.0


def pan_degrees(vectors: Floats) -> Floats:
    """atan2(right, left) of (..., 2), from -45 to 135: 0 is left, 45 centre and 90 right."""
    return np.asarray((np.degrees(to_angles(vectors)) + 45) % 180 - 45)


def describe_position(mean: Floats) -> str:
    if len(mean) > 2:
        return "[" + " ".join(f"{round(gain, 2) + 0.0:.2f}" for gain in mean) + "]"
    angle, side = float(pan_degrees(mean)), float(pan_degrees(np.abs(mean))) - 45
    words = "centre" if abs(side) < _CENTRE_DEGREES else "left" if side < 0 else "right"
    if abs(side) > 45 - _CENTRE_DEGREES:
        words = f"fully {words}"
    elif not 0 < angle < 90:
        words = f"{words}, anti-phase"
    return f"{round(angle, 1) + 0.0:.1f}° {words}"
