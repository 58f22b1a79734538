"""`hard` and `soft`, the paper's methods: each source keeps some of the MDCT points."""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaincinv

from mdld_sep.core.arrays import TINY, Floats, Masks, winners
from mdld_sep.core.settings import Settings
from mdld_sep.directional.em import Parameters, log_joint
from mdld_sep.directional.sphere import distance, from_angles, to_angles
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.mdct import imdct, mdct
from mdld_sep.dsp.streaming import Step

_SECTOR_STEPS = 18_000


def hard(model: Parameters, rate: int, settings: Settings) -> list[Step]:
    """Each point goes to one source: the nearest, or as in the paper the likeliest."""

    def scores(directions: Floats) -> Floats:
        if settings.masks.cut == "midway":
            return np.asarray(np.abs(model.means.astype(np.float32) @ directions))
        return log_joint(model, _distances(model, directions))

    if settings.masks.cut == "crossing" and model.means.shape[1] == 2:
        return mask_steps(sectors(model, scores), model, rate, settings)
    return mask_steps(lambda directions: winners(scores(directions)), model, rate, settings)


def sectors(model: Parameters, scores: Callable[[Floats], Floats]) -> Callable[[Floats], Masks]:
    """Stereo masks that cut where the `scores` of neighbouring sources cross.

    Only the sources on either side of a point compete for it. Otherwise a broad source would
    also win the far tails of the narrow ones.
    """
    grid = (np.arange(_SECTOR_STEPS) + 0.5) * np.pi / _SECTOR_STEPS
    ahead = (to_angles(model.means)[:, None] - grid) % np.pi
    beside = winners(ahead) | winners(-ahead)
    table = winners(np.where(beside, scores(from_angles(grid).T), -np.inf))

    def choose(directions: Floats) -> Masks:
        steps = (to_angles(directions.T) * (_SECTOR_STEPS / np.pi)).astype(int)
        return table.take(steps, axis=1, mode="clip")

    return choose


def soft(model: Parameters, rate: int, settings: Settings) -> list[Step]:
    """A source keeps the points near enough to it, so a point may go to several or to none."""
    channels, q = model.means.shape[1], settings.masks.q
    if not leaves_points_out(settings, channels):
        return hard(model, rate, settings)
    # Near the mean, k d has a gamma distribution of shape p - 1. Shape 1 gives -ln(1 - q).
    reach = float(gammaincinv(channels - 1 if settings.masks.q_of == "mass" else 1, q))
    concentrations = model.concentrations.astype(np.float32)[:, None]

    def choose(directions: Floats) -> Masks:
        return concentrations * _distances(model, directions) <= reach

    return mask_steps(choose, model, rate, settings)


def leaves_points_out(settings: Settings, channels: int) -> bool:
    """Whether the images need not add up to the mixture."""
    return settings.method == "soft" and not (settings.masks.hard_in_stereo and channels == 2)


def _distances(model: Parameters, directions: Floats) -> Floats:
    return distance(model.means.astype(np.float32) @ directions)


def mask_steps(
    choose: Callable[[Floats], Masks], model: Parameters, rate: int, settings: Settings
) -> list[Step]:
    """Mask the MDCT by `choose`, which takes (channels, points) to (sources, points)."""
    hop = hop_length(settings.mdct.frame_ms_at(rate), rate)

    def apply(mixture: Floats) -> Floats:
        coefficients = mdct(mixture, hop)
        points = coefficients.reshape(len(mixture), -1)
        masks = choose(points / np.sqrt(np.einsum("cp,cp->p", points, points) + TINY))
        if settings.output.mono:
            kept = masks * (model.means.astype(np.float32) @ points)
        else:
            kept = masks[:, None] * points
        return imdct(kept.reshape(*kept.shape[:-1], -1, hop), mixture.shape[-1])

    return [Step(apply, hop)]
