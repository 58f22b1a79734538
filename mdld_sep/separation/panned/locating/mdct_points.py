"""The paper's data, which are the MDCT coefficients as directions, and the fits made on them."""

import numpy as np

from mdld_sep.core.arrays import Floats, winners
from mdld_sep.core.settings import Settings
from mdld_sep.directional.em import Parameters, fit_with_restarts, with_widths
from mdld_sep.directional.points import Points, join, merge_cells, priority_sample, thin
from mdld_sep.directional.sphere import distance
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.mdct import mdct
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.panned.locating.interface import Located
from mdld_sep.separation.panned.locating.peaks import locate_peaks

_STEREO_CELL_DEGREES = 0.05
_LEAST_ENERGY = 1e-16  # below float32's rounding error at a peak of 1


def mdct_points(recording: Recording, settings: Settings, workers: Workers) -> Points:
    """A bounded weighted sample of the points of the whole recording."""
    own, hop = settings.mdct, hop_length(settings.mdct.frame_ms_at(recording.rate), recording.rate)

    def sample(numbered: tuple[int, Floats]) -> Points:
        coefficients = mdct(numbered[1], hop).reshape(len(recording.channels), -1)
        energy = np.einsum("cp,cp->p", coefficients, coefficients)
        cut = np.quantile(energy, own.quiet_share) if own.quiet_share else 0
        weights = (energy >= max(cut, _LEAST_ENERGY)) * np.sqrt(energy) ** own.loudness_power
        rng = np.random.default_rng([settings.seed, numbered[0] + 1])
        chosen, weights = priority_sample(weights, own.sample_size, rng)
        return Points((coefficients[:, chosen] / np.sqrt(energy[chosen])).T, weights)

    kept: list[Points] = []
    rng = np.random.default_rng(settings.seed)
    signals = enumerate(recording.windows(settings.locate.window_seconds))
    for window in workers.map(sample, signals, queued=1):
        points = join([*kept, window])
        if len(recording.channels) == 2:  # a histogram is smaller than a sample, and as good
            points = merge_cells(points, _STEREO_CELL_DEGREES)
        kept = [thin(points, own.sample_size, rng)]
    return kept[0]


def fit_widths(means: Floats, points: Points) -> Parameters:
    """The likeliest concentration and weight of each fixed mean, given the points nearest to it.

    Under EM one source would grow broad and take all overlapping points, which costs `soft` 2 dB.
    """
    directions, weights = points.for_fitting()
    distances = distance(means @ directions.T)
    return with_widths(means, winners(-distances) * weights, distances)


def count_if_needed(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> int:
    """For a locator that must be told how many sources there are."""
    return sources or len(locate_peaks(recording, None, settings, workers).means)


def locate_mdct(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> Located:
    """`mdct`, the paper's locator: directional k-means, then EM, on the MDCT points."""
    count = count_if_needed(recording, sources, settings, workers)
    points, weights = mdct_points(recording, settings, workers).for_fitting()
    fitted = fit_with_restarts(points, weights, count, settings)
    return Located(fitted.means, fitted)
