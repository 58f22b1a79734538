"""Spectrograms of a fixed size, whatever the length of the audio."""

import io

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.image import imsave

from mdld_sep.core.arrays import Blocks, Floats
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.stft import stft
from mdld_sep.dsp.streaming import with_margins
from mdld_sep.results.report.colours import INK

COLUMNS = 800
ROWS = 160
LOWEST_HZ = 50
_FRAME_MS = 48
_BLOCK_FRAMES = 128


def spectrogram(blocks: Blocks, samples: int, rate: int, highest_hz: float) -> Floats:
    """(ROWS, COLUMNS) power of (channels, samples) blocks, on a logarithmic frequency axis."""
    hop = hop_length(_FRAME_MS, rate)
    frames = -(-samples // hop)
    columns = min(COLUMNS, frames)
    sums, counts, done = np.zeros((columns, hop + 1)), np.zeros(columns), 0
    for signal, core in with_margins(blocks, _BLOCK_FRAMES * hop, hop):
        first, count = core.start // hop, -(-signal[:, core].shape[1] // hop)
        power = np.square(stft(signal, hop)[:, :, first : first + count], dtype=float).sum((0, 1))
        places = (done + np.arange(count)) * columns // frames
        np.add.at(sums, places, power)
        np.add.at(counts, places, 1)
        done += count
    # Each row is the mean of the bins that it spans, even if that is a part of one bin.
    edges = np.geomspace(LOWEST_HZ, highest_hz, ROWS + 1) * 2 * hop / rate + 0.5
    spans = np.diff(np.clip(edges[:, None] - np.arange(hop + 1), 0, 1), axis=0)
    rows = spans / np.diff(edges)[:, None] @ (sums / counts[:, None]).T
    stretched: Floats = rows[::-1, np.arange(COLUMNS) * columns // COLUMNS]
    return stretched


def to_jpeg(power: Floats, loudest: float, range_db: float, colour: str) -> bytes:
    """From white, `range_db` under the `loudest` power, through `colour` to nearly black."""
    shades = LinearSegmentedColormap.from_list("", [(0, "white"), (0.6, colour), (1, INK)])
    decibels = 10 * np.log10(power / loudest + 1e-30)
    image = io.BytesIO()
    imsave(image, decibels, -range_db, 0, shades, "jpeg", pil_kwargs={"quality": 85})
    return image.getvalue()
