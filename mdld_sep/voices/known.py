"""Speaker identification: matching stems to enrolled voices by their embeddings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError, note, warn
from mdld_sep.core.limits import MAX_RATE, MIN_RATE
from mdld_sep.core.wording import listed
from mdld_sep.dsp.levels import active_level
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.loading import Networks
from mdld_sep.recording.recording import Stream
from mdld_sep.voices.cells import CELL_FRAMES, cells_of, embeddings_of
from mdld_sep.voices.splitting import is_talk

_LEAST_SPEECH_SECONDS = 2.5
# Of the usual power: what is fainter in a stem is left over from others.
_LEAST_AUDIBLE_POWER = 0.03
# Cosines. Across rooms, on voices/dev and talkers/dev, 85% of people reach this with themselves.
_SAME, _MARGIN = 0.67, 0.05  # the latter over the next name, and the next output


@dataclass(frozen=True, eq=False)
class Voiceprint:
    """One embedding of a person's whole talk."""

    centre: Floats  # (dimensions,) of unit length
    seconds: float


def voice_of(stream: Stream, networks: Networks, workers: Workers) -> Voiceprint | None:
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
    seconds = float(cells.seconds[heard].sum())
    if seconds < _LEAST_SPEECH_SECONDS or not is_talk(cells, heard):
        return None
    return Voiceprint(embeddings_of(cells, [heard], networks)[0], seconds)


def _pooled(prints: list[Voiceprint]) -> Voiceprint:
    total = np.sum([x.centre * x.seconds for x in prints], axis=0)
    return Voiceprint(total / np.linalg.norm(total), sum(x.seconds for x in prints))


def known_voices(
    samples: Iterable[tuple[str, str, Stream]], networks: Networks, workers: Workers
) -> dict[str, Voiceprint]:
    """From each sample's person, its name in messages, and its audio. One may have several."""
    prints: dict[str, list[Voiceprint]] = {}
    for person, label, stream in samples:
        if voice := voice_of(stream, networks, workers):
            prints.setdefault(person, []).append(voice)
        else:
            warn(f"{label} holds less than 3 s of speech, so it is left out; give about 20 s")
    if not prints:
        raise InputError("has no sample with enough speech; give about 20 s of each person")
    return {name: _pooled(own) for name, own in prints.items()}


def names_by_voice(
    stems: Iterable[Stream], known: Mapping[str, Voiceprint], networks: Networks, workers: Workers
) -> list[str]:
    """For each person's stem: whose voice it holds, or ""."""
    return recognised([voice_of(stem, networks, workers) for stem in stems], known)


def recognised(heard: Sequence[Voiceprint | None], known: Mapping[str, Voiceprint]) -> list[str]:
    """Each one's name, or "". A wrong name is worse than none, so a close call gets none."""
    people, names = list(known), [""] * len(heard)
    scores = np.array([[x.centre @ y.centre if x else -1 for y in known.values()] for x in heard])
    for row, own in enumerate(scores):
        best = int(own.argmax())
        rivals = np.concatenate([np.delete(own, best), np.delete(scores[:, best], row), [-1]])
        if own[best] >= max(_SAME, rivals.max() + _MARGIN):
            names[row] = people[best]
    if "" in names and (missing := [name for name in people if name not in names]):
        note(f"no voice is surely that of {listed(missing)}; --names gives names by hand")
    return names
