"""The histogram of single-source directions in a whole recording, gathered window by window."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.settings import Settings
from mdld_sep.core.settings.schema import LocateSettings
from mdld_sep.directional.points import Points, join, merge_cells, thin
from mdld_sep.directional.sphere import degrees_between
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.panned.locating.cells import Cells, cells_of, loudest
from mdld_sep.separation.panned.locating.density import MOST_PEAKS, find_peaks
from mdld_sep.separation.panned.locating.single_source import Sightings, single_source_points

_CELLS_PER_KERNEL = 8


@dataclass(frozen=True, eq=False)
class Candidate:
    direction: Floats  # (channels,)
    score: float  # to be compared with count.threshold
    points: Points  # the single-source points around it, weighted for locating
    span: tuple[float, float] | None = None  # of a wide stereo source, in degrees


@dataclass(frozen=True, eq=False)
class Evidence:
    candidates: list[Candidate]  # best first
    points: Points  # single-source points, weighted for counting as in an average window
    cells: Cells | None  # of stereo that is not clipped


def gather_evidence(recording: Recording, settings: Settings, workers: Workers) -> Evidence:
    """Look for peaks over the whole file, and in each window, where a brief source stands out."""
    locate, rng = settings.locate, np.random.default_rng(settings.seed)
    windows, frames = recording.window_count(locate.window_seconds), len(locate.frames_ms)
    discount = 1 / (1 + settings.count.window_penalty * np.log10(windows))

    def merged(points: Points) -> Points:
        return merge_cells(points, locate.kernel_degrees / _CELLS_PER_KERNEL)

    stride = -(-windows // settings.routing.windows)
    # What is left of clipped audio is not a fair sample, and would seem to hold another source.
    has_cells = len(recording.channels) == 2 and recording.ceilings is None

    def search(task: tuple[int, Floats, int]) -> tuple[Sightings, list[Cells]]:
        number, signal, index = task
        found = single_source_points(signal, recording, locate.frames_ms[index], locate)
        wanted = has_cells and index == 0 and number % stride == stride // 2
        cells = [cells_of(signal, recording.rate)] if wanted else []
        return _pool([found], lambda points: merged(points).scaled(1 / frames)), cells

    signals = enumerate(recording.windows(locate.window_seconds))
    tasks = ((*each, index) for each in signals for index in range(frames))
    found = workers.map(search, tasks, queued=frames)
    total: list[Sightings] = []
    brief: list[Candidate] = []
    cells: list[Cells] = []
    for results in zip(*[found] * frames, strict=True):
        window = _pool([sightings for sightings, _ in results], merged)
        cells += results[0][1]
        if windows > 1:
            brief = _distinct(brief + _candidates(window, discount, locate), locate)
            window = _pool(
                [*total, window], lambda both: thin(merged(both), locate.sample_size, rng)
            )
        total = [window]
    average = _pool(total, lambda points: points.scaled(1 / windows))
    overall = _candidates(average, 1, locate)
    # A source that shows over the whole file is located from the whole file.
    sure = [each for each in overall if each.score >= settings.count.threshold]
    candidates = _distinct(overall + brief, locate, sure)
    return Evidence(candidates, average.for_counting, loudest(cells) if cells else None)


def _pool(parts: list[Sightings], reduce: Callable[[Points], Points]) -> Sightings:
    return Sightings(
        reduce(join([part.for_counting for part in parts])),
        reduce(join([part.for_locating for part in parts])),
    )


def _candidates(sightings: Sightings, discount: float, settings: LocateSettings) -> list[Candidate]:
    """The root of a count has about the same noise at any height, so one threshold serves all."""
    candidates = []
    for peak in find_peaks(sightings.for_counting, settings):
        points = sightings.for_locating.near(
            peak.direction, np.radians(settings.resolution_degrees)
        )
        score = float(np.sqrt(peak.height) - np.sqrt(peak.base)) * discount
        if len(points):
            candidates.append(Candidate(peak.direction, score, points))
    return candidates


def _distinct(
    candidates: list[Candidate], settings: LocateSettings, first: Sequence[Candidate] = ()
) -> list[Candidate]:
    """The best candidate at each position, best first. Those in `first` take precedence."""
    ranked = [*first, *sorted(candidates, key=lambda each: -each.score)]
    if not ranked:
        return []
    directions = np.array([each.direction for each in ranked])
    apart = degrees_between(directions, directions) >= settings.resolution_degrees
    kept: list[int] = []
    for index in range(len(ranked)):
        if apart[index, kept].all():
            kept.append(index)
    return sorted((ranked[index] for index in kept), key=lambda each: -each.score)[:MOST_PEAKS]
