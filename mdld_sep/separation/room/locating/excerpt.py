"""A bounded part of a recording, at a low rate, in which every place is heard."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import TINY, Blocks, Floats
from mdld_sep.core.settings import Settings
from mdld_sep.directional.hermitian import adjoint, conditioned, pack
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.onsets import Onsets, find_onsets
from mdld_sep.dsp.resampling import at_lower_rate
from mdld_sep.dsp.streaming import Step, resized, run_steps
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording

_RESAMPLING_FRAME_MS = 32
_FADE_SECONDS = 0.12  # a quick fade reaches all microphones at once, like a source with no delay
_STRETCH_SECONDS = 10
_REDUNDANCY_PENALTY = 4  # how much each like piece that is already taken lowers a piece's worth


@dataclass(frozen=True, eq=False)
class _Piece:
    number: int
    signal: Floats  # (channels, samples)
    signature: Floats  # the mean xxᴴ of its onsets at every bin; longer where one place leads


@dataclass(frozen=True, eq=False)
class Excerpt:
    signal: Floats  # (channels, samples)
    rate: float
    # Unbroken stretches of the recording at that rate, which hold all of the excerpt, in order.
    surroundings: Callable[[], Blocks] | None = None  # None if it is the whole recording
    starts: tuple[float, ...] = (0,)  # in the recording, of its pieces, which have one length

    def time_of(self, seconds: float) -> float:
        """In the recording, of this moment of the excerpt."""
        length = self.signal.shape[1] / self.rate / len(self.starts)
        piece = min(int(seconds / length), len(self.starts) - 1)
        return float(self.starts[piece] + seconds - piece * length)

    def stretches(self, gains: Floats) -> Blocks:
        """The surroundings, at the (channels,) gains that `signal` has been given."""
        if self.surroundings:
            return (stretch * gains[:, None] for stretch in self.surroundings())
        count = max(1, round(self.signal.shape[1] / self.rate / _STRETCH_SECONDS))
        return iter(np.array_split(self.signal, count, axis=1))


def at_the_models_rate(
    recording: Recording, settings: Settings, workers: Workers
) -> tuple[Callable[[], Blocks], float]:
    """A way to read it without what lies above the model's band, and the rate of that."""
    hop = hop_length(_RESAMPLING_FRAME_MS, recording.rate)
    low_hop = min(hop, hop_length(_RESAMPLING_FRAME_MS, 2 * settings.room.highest_hz))

    def read() -> Blocks:
        if low_hop == hop:
            return recording.read()
        down = Step(lambda signal: at_lower_rate(signal, hop, low_hop), hop, out_hop=low_hop)
        return run_steps([down], recording.read, (1, recording.samples), settings.blocks, workers)

    return read, recording.rate * low_hop / hop


def excerpt_seconds(recording: Recording, settings: Settings) -> float:
    return float(settings.room.excerpt_seconds * (2 / len(recording.channels)) ** 0.5)


def take_excerpt(recording: Recording, settings: Settings, workers: Workers) -> Excerpt:
    """A short recording is taken whole."""
    own, seconds = settings.room, excerpt_seconds(recording, settings)
    read, rate = at_the_models_rate(recording, settings, workers)
    if recording.samples <= seconds * recording.rate:
        return Excerpt(np.concatenate(list(read()), axis=1), rate)

    def described(numbered: tuple[int, Floats]) -> _Piece:
        return _Piece(numbered[0], numbered[1].copy(), signature(find_onsets(numbered[1], rate)))

    most, size = max(1, round(seconds / own.piece_seconds)), round(own.piece_seconds * rate)
    kept = []
    for piece in workers.map(described, enumerate(resized(read(), size))):
        kept.append(piece)
        if len(kept) == 3 * most:
            kept = _most_varied(kept, 2 * most)
    pieces = sorted(_most_varied(kept, most), key=lambda piece: piece.number)
    in_a_stretch = max(1, round(_STRETCH_SECONDS / own.piece_seconds))
    wanted = {piece.number // in_a_stretch for piece in pieces}

    def surroundings() -> Blocks:
        stretches = enumerate(resized(read(), in_a_stretch * size))
        return (stretch for number, stretch in stretches if number in wanted)

    signal = np.concatenate([faded(piece.signal, rate) for piece in pieces], axis=1)
    return Excerpt(signal, rate, surroundings, tuple(x.number * size / rate for x in pieces))


def signature(onsets: Onsets) -> Floats:
    """Where they come from, as one vector. Those of one place have a high cosine."""
    spread = (onsets.points * onsets.weights[:, None]) @ adjoint(onsets.points)
    anisotropy = conditioned(spread, 0) - np.eye(spread.shape[-1], dtype=np.float32)
    departure = pack(anisotropy) * onsets.weights.sum(axis=1)[:, None] ** 0.5
    return np.asarray(departure.ravel())


def _most_varied(pieces: list[_Piece], count: int) -> list[_Piece]:
    """Clear pieces, with about as many from a place that is seldom heard as from a common one."""
    signatures = np.array([piece.signature for piece in pieces])
    worth = np.linalg.norm(signatures, axis=1)
    # All places look alike at low frequencies, and along the diagonal: leave out what they share.
    common = signatures.mean(axis=0)
    signatures -= 0.8 * np.outer(signatures @ common / (common @ common + TINY), common)
    signatures /= np.linalg.norm(signatures, axis=1, keepdims=True) + TINY
    likeness = np.maximum(signatures @ signatures.T, 0) ** 2
    crowding, chosen = np.ones(len(pieces)), []
    for _ in range(min(count, len(pieces))):
        best = int(np.argmax(worth / crowding))
        chosen.append(pieces[best])
        crowding += _REDUNDANCY_PENALTY * likeness[best]
        worth[best] = -np.inf
    return chosen


def faded(signal: Floats, rate: float) -> Floats:
    steps = np.arange(signal.shape[1], dtype=np.float32)
    rising = np.minimum(np.minimum(steps, steps[::-1]) / (_FADE_SECONDS * rate), 1)
    return np.asarray(signal * np.sin(np.pi / 2 * rising) ** 2)
