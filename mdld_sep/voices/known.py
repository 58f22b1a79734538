"""Speaker identification: matching stems to enrolled voices by their embeddings."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from mdld_sep.core.errors import InputError, note, warn
from mdld_sep.core.limits import MAX_RATE, MIN_RATE
from mdld_sep.core.wording import listed
from mdld_sep.dsp.levels import active_level
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.loading import Networks
from mdld_sep.recording.recording import Stream
from mdld_sep.voices.cells import CELL_FRAMES, cells_of
from mdld_sep.voices.splitting import Voice, is_talk, likeness, voice_in

_LEAST_WINDOWS = 2  # about 3 s of speech
# Of the usual power: what is fainter in a stem is left over from others.
_LEAST_AUDIBLE_POWER = 0.03
_SAME, _MARGIN = 0.78, 0.05  # of `likeness`; and over the next name, and the next output


def voice_of(stream: Stream, networks: Networks, workers: Workers) -> Voice | None:
    """None if it has too little speech."""
    if not MIN_RATE <= stream.rate <= MAX_RATE:
        return None
    sums = sum((np.square(block, dtype=float).sum(axis=1) for block in stream.read()), np.zeros(1))
    if not 0 < sums.max() < np.inf:
        return None
    channel, scale = int(sums.argmax()), sums.max() ** -0.5 * stream.rate**0.5
    blocks = ((block[channel] * scale).astype(np.float32) for block in stream.read())
    cells = cells_of(blocks, stream.rate, networks, workers)
    powers = cells.powers.reshape(-1, CELL_FRAMES).mean(axis=1) * (cells.seconds > 0)
    usual = active_level(powers)
    heard = np.flatnonzero(powers > _LEAST_AUDIBLE_POWER * usual)
    voice = voice_in(cells, heard, networks)
    is_enough = voice and len(voice.windows) >= _LEAST_WINDOWS and is_talk(cells, heard)
    return voice if is_enough else None


def known_voices(
    samples: Iterable[tuple[str, str, Stream]], networks: Networks, workers: Workers
) -> dict[str, Voice]:
    """From each sample's person, its name in messages, and its audio. One may have several."""
    windows: dict[str, list[Voice]] = {}
    for person, label, stream in samples:
        if voice := voice_of(stream, networks, workers):
            windows.setdefault(person, []).append(voice)
        else:
            warn(f"{label} holds less than 3 s of speech, so it is left out; give about 20 s")
    if not windows:
        raise InputError("has no sample with enough speech; give about 20 s of each person")
    return {name: Voice(np.vstack([x.windows for x in own])) for name, own in windows.items()}


def names_by_voice(
    stems: Iterable[Stream], known: Mapping[str, Voice], networks: Networks, workers: Workers
) -> list[str]:
    """For each person's stem: whose voice it holds, or ""."""
    return recognised([voice_of(stem, networks, workers) for stem in stems], known)


def recognised(heard: Sequence[Voice | None], known: Mapping[str, Voice]) -> list[str]:
    """Each one's name, or "". A wrong name is worse than none, so a close call gets none."""
    people, names = list(known), [""] * len(heard)
    scores = np.array([[likeness(x, y) if x else -1 for y in known.values()] for x in heard])
    for row, own in enumerate(scores):
        best = int(own.argmax())
        rivals = np.concatenate([np.delete(own, best), np.delete(scores[:, best], row), [-1]])
        if own[best] >= max(_SAME, rivals.max() + _MARGIN):
            names[row] = people[best]
    if "" in names and (missing := [name for name in people if name not in names]):
        note(f"no voice is surely that of {listed(missing)}; --names gives names by hand")
    return names
