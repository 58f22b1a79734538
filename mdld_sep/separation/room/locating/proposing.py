"""Candidate components for the cACGMM, their first fit, and the features that decide among them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import Blocks, Floats
from mdld_sep.core.settings.schema import RoomSettings, Settings
from mdld_sep.dsp.onsets import Onsets
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.small import Weights
from mdld_sep.recording.microphones import match_microphones
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.room.assigning import Assignment, assign
from mdld_sep.separation.room.filter import whitened_stft
from mdld_sep.separation.room.locating import counting
from mdld_sep.separation.room.locating.excerpt import Excerpt
from mdld_sep.separation.room.locating.fitting import Fit
from mdld_sep.separation.room.locating.paths import Paths, find_paths, refined, strongest
from mdld_sep.separation.room.model import MOST_FITTED
from mdld_sep.separation.room.tracking.cues import PlaceStatistics, place_cues, place_statistics

# Log odds; the joiner drops those of them that the fit shows to be no place.
_LEAST_CANDIDATE_ODDS = -2.5


@dataclass(frozen=True, eq=False)
class Candidates:
    paths: Paths
    strong: Onsets
    each: Floats  # (paths, features)
    pairs: Floats  # (paths, paths, features)
    odds: Floats | float = 0  # (paths,) log odds, once the counter has judged them


@dataclass(frozen=True, eq=False)
class Scene:
    """An excerpt with its microphones matched, and the paths that it may hold."""

    excerpt: Excerpt
    gains: Floats  # (channels,) that the excerpt has been given
    onsets: list[Onsets]  # the one, in a list so that it can be freed
    candidates: Candidates

    @property
    def _some(self) -> slice:
        return slice(None, None, -(-len(self.gains) // MOST_FITTED))

    @property
    def fitted_signal(self) -> Floats:
        """Of as many microphones as are fitted at a time."""
        return self.excerpt.signal[self._some]

    def stretches(self) -> Blocks:
        return (stretch[self._some] for stretch in self.excerpt.stretches(self.gains))


def scene_of(
    excerpt: Excerpt, recording: Recording, sources: int | None, settings: Settings
) -> Scene:
    names = [recording.name_of(channel) for channel in recording.channels]
    gains, onsets = match_microphones(excerpt.signal, excerpt.rate, names, settings.room)
    count = max(counting.candidate_count(recording.samples / recording.rate), sources or 0)
    return Scene(excerpt, gains, [onsets], find_candidates(onsets, count))


def find_candidates(onsets: Onsets, count: int) -> Candidates:
    strong = strongest(onsets)
    paths = find_paths(onsets, strong, count)
    return Candidates(paths, strong, *counting.path_features(paths, onsets, strong))


def shortlist(
    candidates: Candidates, at_least: int, counter: Weights, odds: float = _LEAST_CANDIDATE_ODDS
) -> Candidates:
    """Those that the counter does not rule out, the likeliest first."""
    found = counting.judge_paths(candidates.each, candidates.pairs, counter)
    best = np.argsort(-found)[: max(at_least, int(np.sum(found > odds)))].tolist()
    paths = refined(candidates.paths[best], candidates.strong)
    return Candidates(
        paths,
        candidates.strong,
        candidates.each[best],
        candidates.pairs[best][:, best],
        found[best],
    )


def listener(fit: Fit, rate: float, settings: RoomSettings) -> Callable[[Floats], Assignment]:
    """Assigns any (channels, samples) to the fit's places, in its frames."""
    covariances, hop = fit.mixture.coloured(fit.covariances), fit.mixture.hop
    return lambda x: assign(whitened_stft(x, rate, hop), covariances, len(covariances), settings)


def listen(
    stretches: Blocks,
    rate: float,
    fit: Fit,
    settings: RoomSettings,
    speakers: Weights,
    workers: Workers,
) -> list[PlaceStatistics]:
    assigned = listener(fit, rate, settings)
    return list(
        workers.map(lambda stretch: place_statistics(assigned(stretch), rate, speakers), stretches)
    )


def joiner_inputs(
    places: Candidates, fit: Fit, statistics: list[PlaceStatistics]
) -> tuple[Floats, Floats]:
    """The cues, beside the features of the paths."""
    each, pairs = place_cues(statistics, fit.covariances)
    return np.hstack([each, places.each]), np.concatenate([pairs, places.pairs], axis=-1)
