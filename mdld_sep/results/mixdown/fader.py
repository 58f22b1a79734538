"""How one stem goes into the mix."""

from dataclasses import dataclass, field, replace

import numpy as np

from mdld_sep.core.arrays import Blocks, Floats
from mdld_sep.recording.recording import Stream


@dataclass(frozen=True, eq=False)
class Fader:
    gain: float
    channel: int | None = None  # the one that is taken, if not all are
    # (points, 2) times and factors on the gain, with straight lines between them
    envelope: Floats = field(default_factory=lambda: np.zeros((0, 2)))

    def times(self, factor: float) -> "Fader":
        return replace(self, gain=self.gain * factor)

    def apply(self, stem: Stream) -> Blocks:
        (times, factors), done = np.ascontiguousarray(self.envelope.T), 0
        for block in stem.read():
            gain: Floats | float = self.gain
            if len(times):
                gain *= np.interp((done + np.arange(block.shape[1])) / stem.rate, times, factors)
            done += block.shape[1]
            yield (block if self.channel is None else block[self.channel, None]) * gain
