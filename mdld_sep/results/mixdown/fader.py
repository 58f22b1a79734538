"""How one stem goes into the mix."""

from dataclasses import dataclass, replace

import numpy as np

from mdld_sep.core.arrays import Blocks, Floats
from mdld_sep.core.timeline.turns import Turn, timeline_of
from mdld_sep.recording.recording import Stream

_HOLD_SECONDS = 0.15
_FADE_SECONDS = 0.1


@dataclass(frozen=True)
class Fader:
    gain: float
    channel: int | None = None  # the one that is taken, if not all are
    turns: tuple[Turn, ...] = ()
    listens: bool = False

    def times(self, factor: float) -> "Fader":
        return replace(self, gain=self.gain * factor)

    def envelope(self) -> Floats:
        """(points, 2) times and factors on the gain, which keep a listener's room tone down."""
        if not self.listens or self.gain <= 1:
            return np.zeros((0, 2))
        reach, rest = _HOLD_SECONDS + _FADE_SECONDS, 1 / self.gain
        points = []
        for start, end, _ in timeline_of(1, self.turns, 2 * reach + 0.01).turns:
            points += [(start - reach, rest), (start - _HOLD_SECONDS, 1)]
            points += [(end + _HOLD_SECONDS, 1), (end + reach, rest)]
        return np.array(points or [(0, rest)])

    def apply(self, stem: Stream) -> Blocks:
        envelope, done = self.envelope(), 0
        for block in stem.read():
            times = (done + np.arange(block.shape[1])) / stem.rate if len(envelope) else None
            gain = self.gain if times is None else self.gain * np.interp(times, *envelope.T)
            done += block.shape[1]
            yield taken(block, self.channel) * gain


def taken(block: Floats, channel: int | None) -> Floats:
    return block if channel is None else block[channel, None]
