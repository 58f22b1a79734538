"""Clipping, which bends every direction toward the centre."""

from dataclasses import dataclass, field

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import warn
from mdld_sep.recording.recording import Recording

_CLIPPED_LEVEL = 0.9997  # of the extreme; a clipped master may have been dithered since
# The top of a slow wave is flat too, but is not reached from this far below.
_STEEP_APPROACH_LEVEL = 0.98
_FADE_SECONDS = 0.001
_LEAST_GAIN = 1e-3  # so that something is left of audio that is clipped throughout


@dataclass
class Clipping:
    """Counts the samples that are cut flat at the lowest and at the highest level so far."""

    extremes: list[float] = field(default_factory=lambda: [0.0, 0.0])  # as magnitudes
    flat: list[int] = field(default_factory=lambda: [0, 0])
    cuts: list[int] = field(default_factory=lambda: [0, 0])

    def add(self, block: Floats, least: Floats, most: Floats) -> None:
        """A (channels, samples) block, with each channel's extremes."""
        for side, (sign, reached) in enumerate(((-1, -least), (1, most))):
            if reached.max() * _CLIPPED_LEVEL > self.extremes[side]:
                self.flat[side] = self.cuts[side] = 0
            self.extremes[side] = extreme = max(self.extremes[side], float(reached.max()))
            for row in sign * block[reached >= _CLIPPED_LEVEL * extreme] if extreme else ():
                flat = row >= _CLIPPED_LEVEL * extreme
                steep = row[:-2] < _STEEP_APPROACH_LEVEL * extreme
                self.flat[side] += int(np.count_nonzero(flat))
                self.cuts[side] += int(np.count_nonzero(steep & flat[1:-1] & flat[2:]))

    def ceilings(self, least_share: float, samples: int) -> tuple[float, float] | None:
        """The lowest and highest level that is not clipped, with a warning; or None if none is."""
        cut = [side for side in (0, 1) if self.cuts[side] >= 3]
        share = sum(self.flat[side] for side in cut) / samples
        if share <= least_share:
            return None
        warn(
            f"it is clipped ({share:.2%} of its samples). The distortion stays in the stems, and "
            "can mislead the count; use a cleaner copy if there is one"
        )
        low, high = (
            _CLIPPED_LEVEL * self.extremes[side] if side in cut else np.inf for side in (0, 1)
        )
        return -low, high


def unclipped(recording: Recording) -> Recording:
    """Fade out all channels around each clipped sample. A common gain moves no direction."""
    if (ceilings := recording.ceilings) is None:
        return recording
    offset, rate = recording.offset, recording.rate
    return recording.through(lambda blocks: (_faded(x, ceilings, offset, rate) for x in blocks))


def _faded(block: Floats, ceilings: tuple[float, float], offset: Floats, rate: int) -> Floats:
    clipped = ((block <= ceilings[0]) | (block >= ceilings[1])).any(axis=0)
    places = np.arange(block.shape[1], dtype=np.float32)
    since = places - np.maximum.accumulate(np.where(clipped, places, -np.inf))
    until = np.minimum.accumulate(np.where(clipped, places, np.inf)[::-1])[::-1] - places
    gain = np.sin(np.pi / 2 * np.minimum(np.minimum(since, until) / (_FADE_SECONDS * rate), 1)) ** 2
    return np.asarray((block - offset[:, None]) * np.maximum(gain, _LEAST_GAIN) + offset[:, None])
