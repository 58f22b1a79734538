"""VAD and speaker-embedding statistics of one channel, in cells of a quarter of a second."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import TINY, Blocks, Floats
from mdld_sep.dsp.streaming import with_margins
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.loading import Networks
from mdld_sep.voices import embedding
from mdld_sep.voices.bands import band_powers, voice_hop
from mdld_sep.voices.features import voice_features
from mdld_sep.voices.vad import speech_odds

CELL_FRAMES = 16
_CELLS, _MARGIN_CELLS = 80, 6  # at a time
_PARTIAL_BANDS = 40  # up to 1.4 kHz
_HELD_FRAMES = 12  # 0.2 s


@dataclass(frozen=True, eq=False)
class Cells:
    step: float  # seconds between frames
    speech: Floats  # (frames,) log odds
    powers: Floats  # (frames,)
    stability: (
        Floats  # (frames,): how far its partials are those of 0.2 s before, as in a held note
    )
    statistics: Floats  # (cells, 1 + 2 × outputs) of the embedding, over each cell's speech

    @property
    def seconds(self) -> Floats:
        """(cells,) of speech."""
        return np.asarray(self.statistics[:, 0] * (embedding.STRIDE * self.step), float)


def cells_of(channel: Blocks, rate: float, networks: Networks, workers: Workers) -> Cells:
    """From blocks of (samples,)."""
    hop = voice_hop(rate)
    of_speech, of_voices = networks.small("speech"), networks.small("embedding")

    def measured(piece: tuple[Floats, slice]) -> tuple[Floats, Floats]:
        signal, core = piece
        powers = band_powers(np.pad(signal, (0, -len(signal) % (CELL_FRAMES * hop))), rate)
        features = voice_features(powers)
        odds = speech_odds(features, of_speech)
        outputs = embedding.frame_outputs(features, of_voices)
        counts = (odds[:: embedding.STRIDE] > 0).astype(np.float32)
        size = CELL_FRAMES // embedding.STRIDE
        sums = embedding.statistics(
            outputs.reshape(-1, size, outputs.shape[1]), counts.reshape(-1, size)
        )
        first, last = core.start // hop, core.stop and core.stop // hop
        frames = np.array([odds, powers.sum(axis=1), _harmonic_stability(features)])[:, first:last]
        return frames, sums[first // CELL_FRAMES : last and last // CELL_FRAMES].astype(np.float16)

    pieces = with_margins(channel, _CELLS * CELL_FRAMES * hop, _MARGIN_CELLS * CELL_FRAMES * hop)
    frames, sums = zip(*workers.map(measured, pieces), strict=True)
    speech, powers, stability = np.hstack(frames)
    return Cells(hop / rate, speech, powers, stability, np.concatenate(sums))


def _harmonic_stability(features: Floats) -> Floats:
    low = features[:, :_PARTIAL_BANDS]
    ripple = low - ndimage.uniform_filter1d(low, 7, axis=1)
    ripple /= np.linalg.norm(ripple, axis=1, keepdims=True) + np.float32(TINY)
    return np.asarray((ripple * np.roll(ripple, _HELD_FRAMES, axis=0)).sum(axis=1))


def embeddings_of(cells: Cells, groups: Iterable[Iterable[int]], networks: Networks) -> Floats:
    """(groups, dimensions) of unit length: each group of cells as one stretch of one voice."""
    sums = [cells.statistics[list(group)].sum(axis=0, dtype=np.float32) for group in groups]
    return embedding.embedded(embedding.pooled(np.array(sums)), networks.small("embedding"))


def windows_of(cells: Cells, chosen: Iterable[int], seconds: float) -> list[list[int]]:
    """The chosen cells in runs with about so much speech. None bridges a pause of a second."""
    windows, lengths, pause = list[list[int]](), cells.seconds, 1 / (CELL_FRAMES * cells.step)
    for cell in (cell for cell in chosen if lengths[cell] > 0):
        if windows and cell - windows[-1][-1] <= pause and lengths[windows[-1]].sum() < seconds:
            windows[-1].append(cell)
        else:
            windows.append([cell])
    return [window for window in windows if lengths[window].sum() >= seconds / 2]
