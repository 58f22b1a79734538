"""The gain that brings each person to one loudness, judged on their own turns."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from mdld_sep.core.arrays import Blocks
from mdld_sep.core.errors import warn
from mdld_sep.core.timeline.turns import Turn
from mdld_sep.dsp.streaming import in_spans
from mdld_sep.recording.recording import Stream
from mdld_sep.results.mixdown.fader import Fader, taken
from mdld_sep.results.mixdown.filters import measure

_LISTENER_SHARE = 0.15  # of the time; whoever talks less is raised only in their turns
_LISTENER_DB = 20  # and by no more than this over all who talk, since a turn may be a cough
_EVEN_DB = 4


def faders_for(
    stems: Sequence[Stream],
    names: Sequence[str],
    turns: Sequence[Turn],
    seconds: float,
    loudness: float,
    as_mono: bool,
) -> list[Fader]:
    """With no turns at all, every stem is judged as a whole."""
    turns = turns or [Turn(0, seconds, person) for person in range(len(stems))]
    owned = [tuple(x for x in turns if x.source == person) for person in range(len(stems))]
    talk = [sum(x.end - x.start for x in own) for own in owned]
    listens = [x < min(_LISTENER_SHARE * seconds, max(talk) / 2) for x in talk]
    channels, levels = zip(*map(_level, stems, owned, itertools.repeat(as_mono)), strict=True)
    wanted = [loudness - level for level in levels]
    talkers = [x for x, quiet in zip(wanted, listens, strict=True) if not quiet and x < math.inf]
    faders = []
    for name, decibels, channel, own, quiet in zip(
        names, wanted, channels, owned, listens, strict=True
    ):
        if decibels == math.inf:  # nothing was said
            faders.append(Fader(10 ** (min(talkers, default=0) / 20), channel, (), listens=True))
            continue
        most = max(talkers, default=decibels) + _LISTENER_DB
        if decibels > most + _EVEN_DB:
            warn(
                f"{name} says little and is very faint, so in the mixdown they stay "
                f"{decibels - most:.0f} dB under the others"
            )
        faders.append(Fader(10 ** (min(decibels, most) / 20), channel, own, quiet))
    return faders


def _level(stem: Stream, turns: Sequence[Turn], as_mono: bool) -> tuple[int | None, float]:
    """The channel to take, and its loudness in these turns."""
    bounds = [(round(x.start * stem.rate), round(x.end * stem.rate)) for x in turns]

    def spoken() -> Blocks:
        return itertools.chain.from_iterable(in_spans(stem.read(), bounds))

    energies, samples = np.zeros(stem.channels), 0
    for block in spoken():
        energies += np.square(block, dtype=float).sum(axis=1)
        samples += block.shape[1]
    channel = int(energies.argmax()) if as_mono and stem.channels > 1 else None
    if not energies.any():
        return channel, -math.inf
    # The meter is deaf under −70 LUFS, and needs 0.4 s; one word is played to it in a loop.
    scale, repeats = 0.1 / math.sqrt(energies.max() / samples), math.ceil(stem.rate / samples)
    heard = spoken() if repeats == 1 else iter(list(spoken()) * repeats)
    blocks = (taken(block, channel) * scale for block in heard)
    reading = measure(blocks, stem.rate, stem.channels if channel is None else 1)
    return channel, reading.loudness - 20 * math.log10(scale)
