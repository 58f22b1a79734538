"""Telling talk from music by the built-in networks, so that music need fetch nothing."""

import numpy as np

from mdld_sep.core.arrays import TINY, Blocks
from mdld_sep.dsp.streaming import stretch
from mdld_sep.dsp.workers import Workers, start_workers
from mdld_sep.networks.loading import Networks
from mdld_sep.voices.cells import cells_of

_FRAMES = 128  # 2 s
# Bands reach odds of 3, and singers a stability of 0.4 or more. Talk has over 8, and under 0.25.
_LEAST_ODDS, _MOST_STABILITY = 7, 0.35
_MOST_ODDS_OF_MUSIC, _MOST_STABILITY_OF_TALK = 4, 0.45  # between the two, it is neither
_LEAST_TALK_SHARE = 0.3  # of the time with sound
_JUDGED_SECONDS = 30
_SILENCE = 1e-3  # of the mean power


def holds_talk(channel: Blocks, rate: float, networks: Networks, workers: Workers) -> bool:
    """From blocks of (samples,)."""
    cells = cells_of(channel, rate, networks, workers)
    starts = np.arange(0, len(cells.powers), _FRAMES)
    powers = np.add.reduceat(cells.powers, starts) + TINY
    odds, stability = (
        np.add.reduceat(x * cells.powers, starts) / powers for x in (cells.speech, cells.stability)
    )
    is_talk = (odds > _LEAST_ODDS) & (stability < _MOST_STABILITY)
    return bool(is_talk[powers > _SILENCE * powers.mean()].mean() >= _LEAST_TALK_SHARE)


def is_music(blocks: Blocks, rate: int, networks: Networks, least_seconds: float = 0) -> bool:
    """By the start of (channels, samples) blocks at any level, if that is long enough to tell."""
    heard = list(stretch(blocks, 0, _JUDGED_SECONDS * rate))
    if sum(block.shape[1] for block in heard) <= least_seconds * rate:
        return False
    audio = np.hstack(heard)
    channel = audio[np.abs(audio).sum(axis=1).argmax()]
    if not (peak := np.abs(channel).max()):
        return False
    with start_workers(1) as workers:
        cells = cells_of(iter([(channel / peak).astype(np.float32)]), rate, networks, workers)
    odds, stability = np.average([cells.speech, cells.stability], 1, cells.powers + TINY)
    return bool(odds < _MOST_ODDS_OF_MUSIC or stability > _MOST_STABILITY_OF_TALK)
