"""Whether a model that the user gave describes this mix."""

import numpy as np

from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.settings import Settings
from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.directional.points import Points, join
from mdld_sep.directional.sphere import degrees_between
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.panned.locating.single_source import single_source_points, widened

_WINDOWS = 4
_FRAME_MS = 64
_TOLERANCE_IN_RESOLUTIONS = 2  # resolutions; a position typed by hand is seldom exact
_LEAST_SHARE, _LEAST_WEIGHT = 0.2, 100  # of the single-source points


def misfit(
    recording: Recording, model: DirectionalLaplacianMixture, settings: Settings, workers: Workers
) -> Doubt | None:
    own = widened(settings.locate, len(recording.channels))
    windows = recording.loud_windows(own.window_seconds, _WINDOWS)
    found = workers.map(lambda x: single_source_points(x, recording, _FRAME_MS, own), windows)
    parts: list[Points] = [each.for_counting for each in found]
    if sum(part.weights.sum() for part in parts) < _LEAST_WEIGHT:
        return None
    points = join(parts)
    degrees = degrees_between(model.means, recording.in_all_channels(points.directions))
    share = np.average(
        degrees.min(axis=0) < _TOLERANCE_IN_RESOLUTIONS * own.resolution_degrees,
        weights=points.weights,
    )
    return Doubt(Cause.MISFIT, (Remedy.FIT,)) if share < _LEAST_SHARE else None
