"""A surround mix: dialogue in one loudspeaker, over a bed of music and effects with no position."""

import numpy as np

from mdld_sep.core.doubts import Cause
from mdld_sep.core.errors import note
from mdld_sep.core.settings import Settings
from mdld_sep.directional.em import Parameters
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.panned.locating.interface import Located

_LEAST_SHARE_IN_ONE_CHANNEL = 0.97  # of a source's power
_LEAST_BED = 1e-3  # of the mix's
_DIALOGUE_WEIGHT = 1e-4  # what lies in no direction is shared by weight, and is all the bed's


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
