"""The order, the polarity and the spoken position of sources."""

import numpy as np

from mdld_sep.arrays import Floats, Integers
from mdld_sep.directional.sphere import to_angles
from mdld_sep.mixing.model import Model
from mdld_sep.mixing.room import RoomModel, is_merely_delayed

_LEVEL_DB = 2  # a smaller difference between two microphones is not worth naming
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


def describe_position(mean: Floats, is_audio: bool = True) -> str:
    if len(mean) > 2:
        return "[" + " ".join(f"{round(gain, 2) + 0.0:.2f}" for gain in mean) + "]"
    if not is_audio:
        return f"{np.degrees(to_angles(mean)):.1f}°"
    angle, side = float(pan_degrees(mean)), float(pan_degrees(np.abs(mean))) - 45
    words = "centre" if abs(side) < _CENTRE_DEGREES else "left" if side < 0 else "right"
    if abs(side) > 45 - _CENTRE_DEGREES:
        words = f"fully {words}"
    elif not 0 < angle < 90:
        words = f"{words}, anti-phase"
    return f"{round(angle, 1) + 0.0:.1f}° {words}"


def describe_source(model: Model, index: int, is_audio: bool = True) -> str:
    """Where a source is, in the terms that fit the kind of model."""
    if not isinstance(model, RoomModel):
        return describe_position(model.means[index], is_audio)
    delays, gains = model.delays_ms[index], np.abs(model.means[index])
    if is_merely_delayed(model) and len(delays) == 2:
        late = f"channel {1 + (delays[1] > 0)} is {abs(delays[1]):.2f} ms late"
        return f"{describe_position(model.means[index])}; {late}"
    if len(delays) > 2:
        listed = " ".join(f"{round(delay, 2) + 0.0:.2f}" for delay in delays)
        return f"delays [{listed}] ms, loudest at mic {gains.argmax() + 1}"
    delay, level = round(float(delays[1]), 2), 20 * np.log10(gains.max() / max(gains.min(), 1e-6))
    first = (
        f"{abs(delay):.2f} ms earlier at mic {1 + (delay < 0)}"
        if delay
        else "0.00 ms, at both mics at once"
    )
    return first + f", {level:.0f} dB louder at mic {gains.argmax() + 1}" * bool(level >= _LEVEL_DB)
