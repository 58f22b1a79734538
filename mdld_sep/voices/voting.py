"""From each window's local speakers to people's frames, by the nearest embedding."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import Floats, Integers, Masks, runs_of
from mdld_sep.networks.loading import Networks
from mdld_sep.voices import embedding
from mdld_sep.voices.cells import CELL_FRAMES, Cells
from mdld_sep.voices.local_speakers import FRAME_SECONDS, Window, alone_in
from mdld_sep.voices.splitting import Voice, speakers_of

_AMPLE_SECONDS = 2.0  # an embedding of more speech is trusted no further
_LEAST_TRUST_SECONDS = 0.5
_VOTE_FOR_THE_PRESENT = 0.005  # in cosines
_RESCORINGS = 2


@dataclass(frozen=True, eq=False)
class Heard:
    """One channel, as the segmentation and the embedding measure it."""

    windows: list[Window]
    cells: Cells
    networks: Networks

    @property
    def frames(self) -> int:
        return int(self.windows[-1].frames.stop)

    @property
    def frames_in_a_cell(self) -> float:
        return CELL_FRAMES * self.cells.step / FRAME_SECONDS

    def cells_under(self, frames: Integers) -> tuple[Integers, Floats]:
        """The cells that these frames fall into, and what share of each they fill."""
        per_cell = self.frames_in_a_cell
        cells = np.minimum(frames / per_cell, len(self.cells.statistics) - 1).astype(int)
        found, counts = np.unique(cells, return_counts=True)
        return found, np.minimum(counts / per_cell, 1)

    def embeddings(self, stretches: Sequence[Integers]) -> Floats:
        """(stretches, dimensions) of unit length, each from its frames."""
        weights, found = self.networks.small("embedding"), []
        for cells, shares in map(self.cells_under, stretches):
            # Squared, since a cell that is partly filled may hold another voice too.
            sums = np.square(shares, dtype=np.float32) @ self.cells.statistics[cells]
            found.append(embedding.embedded(embedding.pooled(sums), weights))
        return np.array(found)

    def centres(self, speaking: Masks) -> Floats:
        """The embedding of each of (people, frames), from where they speak alone."""
        return self.embeddings([np.flatnonzero(own) for own in alone_in(speaking)])


@dataclass(frozen=True, eq=False)
class LocalSpeakers:
    """Every speaker of every window."""

    windows: Integers
    rows: Integers  # in their windows
    seconds: Floats  # alone
    embeddings: Floats


def local_speakers_in(heard: Heard) -> LocalSpeakers | None:
    windows, rows, seconds, frames = [], [], [], []
    for number, window in enumerate(heard.windows):
        for row in np.flatnonzero(window.speaking.any(axis=1)):
            alone = window.alone[row]
            windows.append(number)
            rows.append(row)
            seconds.append(alone.sum() * FRAME_SECONDS)
            own = alone if alone.any() else window.speaking[row]
            frames.append(window.first + np.flatnonzero(own))
    if not rows:
        return None
    vectors = heard.embeddings(frames)
    return LocalSpeakers(np.array(windows), np.array(rows), np.array(seconds), vectors)


def speaking_as(centres: Floats, heard: Heard, local: LocalSpeakers) -> Masks:
    """(people, frames), for people with these (people, dimensions) embeddings."""
    speaking = _voted(centres, heard, local)
    for _ in range(_RESCORINGS):
        speaking = _rescored(speaking, heard)
    return speaking


def _voted(centres: Floats, heard: Heard, local: LocalSpeakers) -> Masks:
    """A frame has as many people as its windows hear on average: those with the most votes."""
    from scipy.optimize import linear_sum_assignment  # noqa: PLC0415 - slow to import

    votes = np.zeros((len(centres), heard.frames), np.int8)
    talkers, covers = np.zeros((2, heard.frames), np.int8)
    cosines = local.embeddings @ centres.T
    trust = np.minimum(local.seconds + _LEAST_TRUST_SECONDS, _AMPLE_SECONDS)[:, None]
    for number, window in enumerate(heard.windows):
        own = np.flatnonzero(local.windows == number)
        people = cosines[own].argmax(axis=1)
        rows, distinct = linear_sum_assignment(cosines[own] * trust[own], maximize=True)
        people[rows] = distinct
        for row, person in zip(local.rows[own], people, strict=True):
            votes[person, window.frames] += window.speaking[row]
        talkers[window.frames] += window.speaking.sum(axis=0, dtype=np.int8)
        covers[window.frames] += 1
    counts, speaking = np.floor(talkers / np.maximum(covers, 1) + 0.5), np.zeros(votes.shape, bool)
    frames = np.arange(heard.frames)
    for rank in range(int(counts.max())):
        best = votes.argmax(axis=0)
        speaking[best, frames] |= (counts > rank) & (votes[best, frames] > 0)
        votes[best, frames] = 0
    return speaking


def _rescored(speaking: Masks, heard: Heard) -> Masks:
    """Each unbroken run by its own embedding, since the network often lumps two like voices."""
    alone = alone_in(speaking)
    if len(people := np.flatnonzero(alone.any(axis=1))) < 2:
        return speaking
    runs = [(n, *run) for n, person in enumerate(people) for run in runs_of(alone[person])]
    vectors = heard.embeddings([np.arange(start, end) for _, start, end in runs])
    cosines, speaking = vectors @ heard.centres(speaking)[people].T, speaking.copy()
    for (present, start, end), own in zip(runs, cosines, strict=True):
        scores = own * min((end - start) * FRAME_SECONDS / _AMPLE_SECONDS, 1)
        scores[present] += _VOTE_FOR_THE_PRESENT
        speaking[:, start:end] = False
        speaking[people[scores.argmax()], start:end] = True
    return speaking


def resegmented(speaking: Masks, heard: Heard) -> Masks:
    """Whoever speaks alone, by the best path through the cells. It finds a change within a run."""
    frames = np.flatnonzero(speaking.sum(axis=0) == 1)
    cells, shares = heard.cells_under(frames)
    cells = cells[(shares > 0.5) & (heard.cells.seconds[cells] > 0)]
    if len(speaking) < 2 or not len(cells):
        return speaking
    voices = [Voice(centre[None]) for centre in heard.centres(speaking)]
    people = speakers_of(heard.cells, cells, voices, heard.networks)
    edges = (cells[1:] + cells[:-1] + 1) / 2 * heard.frames_in_a_cell
    changed = speaking.copy()
    changed[:, frames] = False
    changed[people[np.searchsorted(edges, frames)], frames] = True
    # It must not do away with a brief talker.
    return changed if changed.any(axis=1).all() else speaking
