"""Pass 1 in a room when the turns are known: each person's places, by guided source separation."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import TINY, Floats, Integers
from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.limits import MAX_PLACES
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.turns import Timeline, Turn, timeline_of
from mdld_sep.dsp.clustering import average_linkage
from mdld_sep.dsp.onsets import Onsets
from mdld_sep.dsp.streaming import resized
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.channels import without_mixes
from mdld_sep.recording.failures import while_all_work
from mdld_sep.recording.microphones import match_microphones
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.passes import Found
from mdld_sep.separation.room.assigning import guide
from mdld_sep.separation.room.filter import WhitenedSTFT
from mdld_sep.separation.room.locating.excerpt import (
    at_the_models_rate,
    excerpt_seconds,
    faded,
    signature,
)
from mdld_sep.separation.room.locating.fitting import (
    Fit,
    guided_fit,
    in_all_channels,
    in_longer_frames,
    narrowed,
)
from mdld_sep.separation.room.locating.summary import model_of
from mdld_sep.separation.room.model import MOST_FITTED, NOISE, regrouped, with_timeline

_CELL_SECONDS = 1.0  # a person is taken to be at one place for so long
_CELLS_A_PIECE = 2
_STEPS_A_CELL = 20
# No candidates are fitted, so more channels shorten it less than the blind one.
_EXCERPT_LENGTH_FACTOR = 1.5
_MOST_PLACES = 3  # of one person
# Of a cell's time, that its one speaker has and all others have.
_LEAST_OWN_SHARE = 0.55
_MOST_OTHERS_SHARE = 0.3
_LEAST_CELLS = 3  # that make a further place
# Another place is further off than this times a cell's nearest one, and than this of the farthest.
_LEAST_DISTANCE_OVER_NEAREST = 3.5
_LEAST_DISTANCE_OF_FARTHEST = 0.35
_LEAST_CHANGES = 6
_MOST_CHANGES_INSIDE_TURNS = 0.4
_NOISE_PRIOR = 0.1
# The cosine of two covariances; noise and echoes reach 0.85 with a talker.
_SAME_PLACE_COSINE = 0.92


@dataclass(frozen=True, eq=False)
class _Excerpt:
    signal: Floats  # (channels, samples)
    rate: float
    timeline: Timeline  # in its own time
    cells: Integers  # (cells,): which of the recording's each is


def locate_by_turns(
    recording: Recording, timeline: Timeline, settings: Settings, workers: Workers
) -> Found:
    own, usable = settings.room, without_mixes(while_all_work(recording))
    excerpt = _take_excerpt(usable, timeline, settings, workers)
    signal, rate = excerpt.signal, excerpt.rate
    gains, onsets = match_microphones(signal, rate, [*map(usable.name_of, usable.channels)], own)
    cosines, speakers = (
        _likeness(onsets, excerpt),
        _lone_speakers(excerpt.timeline, len(excerpt.cells)),
    )
    del onsets
    owners, by_place = _places(cosines, speakers, excerpt.timeline)

    def priors(mixture: WhitenedSTFT) -> Floats:
        found = guide(by_place, np.append(np.arange(len(owners)), NOISE), mixture.times(rate), 1e-6)
        found[-1] = _NOISE_PRIOR
        return found

    some = signal[:: -(-len(signal) // MOST_FITTED)]
    with fft.set_workers(workers.threads):
        fits = [guided_fit(some, rate, priors, own, workers)]
        if _noise_is_a_voice(fits[0]):
            fits = [narrowed(fits.pop(), list(range(len(owners))), own, workers)]
        fit = in_all_channels(in_longer_frames(fits, some, rate, own, workers), signal, rate, own)
    groups = [np.flatnonzero(owners == person).tolist() for person in range(timeline.people)]
    model = with_timeline(regrouped(model_of(fit, usable, gains), groups), timeline, recording)
    misfits = _change_inside_turns(cosines, speakers, excerpt.cells)
    doubts = (Doubt(Cause.TURNS_CUT_ACROSS, (Remedy.CHECK_TURNS,)),) if misfits else ()
    return Found(model, doubts=doubts, timeline=timeline)


def _noise_is_a_voice(fit: Fit) -> bool:
    """With silent pauses the noise, which comes last, learns the place of words that turns missed.

    It would then take half of all that is said there.
    """
    units = fit.covariances / np.linalg.norm(fit.covariances, axis=(2, 3), keepdims=True)
    cosines = np.einsum("bpij,bij->bp", units[:, :-1], units[:, -1].conj()).real
    return bool(cosines.mean(axis=0).max() > _SAME_PLACE_COSINE)


def _take_excerpt(
    recording: Recording, timeline: Timeline, settings: Settings, workers: Workers
) -> _Excerpt:
    read, rate = at_the_models_rate(recording, settings, workers)
    size = round(_CELL_SECONDS * rate) * _CELLS_A_PIECE
    count = int(np.ceil(recording.samples / recording.rate * rate / size))
    longest = min(
        _EXCERPT_LENGTH_FACTOR * excerpt_seconds(recording, settings), settings.room.excerpt_seconds
    )
    chosen = _chosen_pieces(timeline, count, size / rate, round(longest * rate / size))
    wanted = set(chosen)
    pieces = {n: x.copy() for n, x in enumerate(resized(read(), size)) if n in wanted}
    stretches, turns, done = [], list[Turn](), 0.0
    for run in np.split(chosen, np.flatnonzero(np.diff(chosen) > 1) + 1):
        stretch = np.hstack([pieces.pop(number) for number in run.tolist() if number in pieces])
        start, seconds = run[0] * size / rate, stretch.shape[1] / rate
        for x, y, who in timeline.around(start, start + seconds, 0).turns:
            turns.append(Turn(done + max(x, 0), done + min(y, seconds), who))
        stretches.append(stretch if len(chosen) == count else faded(stretch, rate))
        done += seconds
    cells = (np.array(chosen)[:, None] * _CELLS_A_PIECE + np.arange(_CELLS_A_PIECE)).ravel()
    return _Excerpt(np.hstack(stretches), rate, timeline_of(timeline.people, turns), cells)


def _chosen_pieces(timeline: Timeline, count: int, seconds: float, most: int) -> list[int]:
    """As many for each person, and for the pauses: where they are most alone, all through."""
    if count <= most:
        return list(range(count))
    steps = _STEPS_A_CELL * _CELLS_A_PIECE
    speaking = timeline.speaking((np.arange(count * steps) + 0.5) * seconds / steps)
    at_once = speaking.sum(axis=0)
    worth = np.vstack([speaking / np.maximum(at_once, 1) ** 3, at_once == 0])
    worth = worth.reshape(len(worth), count, steps).mean(axis=2)
    chosen: set[int] = set()
    for row, own in enumerate(worth):
        share = max(2, most // timeline.people) if row < timeline.people else 2
        # Equal parts of their talk, so that a place which they left or came to late is seen.
        parts = ((np.cumsum(own) - own / 2) / (own.sum() + TINY) * share).astype(int)
        chosen |= {int(np.argmax(own * (parts == part))) for part in np.unique(parts[own > 0])}
    return sorted(chosen)


def _lone_speakers(timeline: Timeline, cells: int) -> Integers:
    """(cells,): who speaks there with nobody else, or -1."""
    times = (np.arange(cells * _STEPS_A_CELL) + 0.5) * _CELL_SECONDS / _STEPS_A_CELL
    shares = timeline.speaking(times).reshape(timeline.people, cells, -1).mean(axis=2)
    is_alone = (shares.max(axis=0) >= _LEAST_OWN_SHARE) & (
        shares.sum(axis=0) - shares.max(axis=0) <= _MOST_OTHERS_SHARE
    )
    return np.where(is_alone, shares.argmax(axis=0), -1)


def _likeness(onsets: Onsets, excerpt: _Excerpt) -> Floats:
    """(cells, cells) cosines of where their sounds come from."""
    frames_a_cell = onsets.weights.shape[1] * _CELL_SECONDS * excerpt.rate / excerpt.signal.shape[1]
    edges = (np.arange(len(excerpt.cells) + 1) * frames_a_cell).astype(int)
    parts = (
        replace(onsets, points=onsets.points[..., start:end], weights=onsets.weights[:, start:end])
        for start, end in itertools.pairwise(edges)
    )
    signatures = np.array([signature(part) for part in parts])
    # In the bass all places look alike, so each bin counts by how far the cells differ in it.
    by_bin = signatures.reshape(len(signatures), len(onsets.hertz), -1)
    shared = np.square(by_bin.mean(axis=0)).sum(axis=1) / (
        np.square(by_bin).sum(axis=2).mean(axis=0) + TINY
    )
    signatures = (by_bin * (1 - shared)[:, None] ** 2).reshape(len(signatures), -1)
    signatures /= np.linalg.norm(signatures, axis=1, keepdims=True) + TINY
    return np.asarray(signatures @ signatures.T)


def _least_likeness(cosines: Floats, speakers: Integers) -> float:
    """Of two cells at one place."""
    alone = np.flatnonzero(speakers >= 0)
    if len(alone) < 2:
        return -1
    distances = 1 - cosines[np.ix_(alone, alone)]
    nearest = np.median((distances + 2 * np.eye(len(alone))).min(axis=1))
    return float(
        1
        - max(
            _LEAST_DISTANCE_OVER_NEAREST * nearest,
            _LEAST_DISTANCE_OF_FARTHEST * np.quantile(distances, 0.9),
        )
    )


def _places(cosines: Floats, speakers: Integers, timeline: Timeline) -> tuple[Integers, Timeline]:
    """Each place's owner, and the turns by place. A cell with several is where the nearest was."""
    most = int(np.clip((MAX_PLACES - 1) // timeline.people, 1, _MOST_PLACES))
    least, owners, turns = _least_likeness(cosines, speakers), list[int](), []
    for person in range(timeline.people):
        groups = _clusters(cosines, np.flatnonzero(speakers == person).tolist(), least, most)
        known = [(cell, len(owners) + number) for number, x in enumerate(groups) for cell in x]
        for turn in (turn for turn in timeline.turns if turn.source == person):
            for cell in range(int(turn.start / _CELL_SECONDS), int(turn.end / _CELL_SECONDS) + 1):
                place = min(known, key=lambda x: abs(x[0] - cell), default=(0, len(owners)))[1]
                start, end = cell * _CELL_SECONDS, (cell + 1) * _CELL_SECONDS
                turns.append(Turn(max(start, turn.start), min(end, turn.end), place))
        owners += [person] * max(1, len(groups))
    return np.array(owners), timeline_of(len(owners), turns, 1e-3)


def _clusters(cosines: Floats, cells: list[int], least: float, most: int) -> list[list[int]]:
    """By average linkage while two are `least` alike. The `most` largest are kept."""
    levels = average_linkage(cosines[np.ix_(cells, cells)])
    found = next(level.groups for level in levels if level.similarity <= least)
    groups = sorted(([cells[x] for x in group] for group in found), key=lambda x: (-len(x), min(x)))
    further = [group for group in groups[1:] if not _is_stray(group, groups[0])]
    return [*groups[:1], *further][:most]


def _is_stray(group: list[int], main: list[int]) -> bool:
    """A moment between two at the main place is a loose label or a pause, and no move."""
    return len(group) < _LEAST_CELLS and min(main) < min(group) and max(group) < max(main)


def _change_inside_turns(cosines: Floats, speakers: Integers, cells: Integers) -> bool:
    """Whether the sound often jumps to another place while the turns have one person go on."""
    is_next, changes = (
        np.diff(cells) == 1,
        cosines.diagonal(1) < _least_likeness(cosines, speakers),
    )
    is_inside = (speakers[1:] == speakers[:-1]) & (speakers[1:] >= 0) & is_next
    inside = int(np.sum(changes & is_inside))
    return inside >= _LEAST_CHANGES and inside > _MOST_CHANGES_INSIDE_TURNS * int(
        np.sum(changes & is_next)
    )
