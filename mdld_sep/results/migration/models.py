"""Model files of earlier formats, as they would be written today."""

from typing import Any

import numpy as np

from mdld_sep.dsp.gcc import gcc_tdoa, phat
from mdld_sep.dsp.stft import USABLE_BAND
from mdld_sep.separation.room import storing
from mdld_sep.separation.room.model import RoomModel, covariances_at, steering, stored_factors


def migrated(document: dict[str, Any]) -> dict[str, Any]:
    """Format 2 was a room with one place for each source, and tracks were stored as such a room."""
    if document.get("format") != 2 or document.get("mixing") != "convolutive":
        return document
    if "tracks" in document:
        return document | {"format": 5, "mixing": "tracks"}
    # Before `panned` was written, equal delays alone told a panned mix with late channels.
    document = {"panned": True} | document | {"format": 3, "places": []}
    if "checksum" not in document and _agrees_with_itself(model := storing.unchecked(document)):
        document["checksum"] = storing.checksum(model)
    return document


def _agrees_with_itself(model: RoomModel) -> bool:
    """For a file with no checksum: whether its lists are what its covariances give."""
    factors, bin_hz = stored_factors(model)
    live = np.flatnonzero(model.means.any(axis=0))
    hertz = np.arange(int(2 * USABLE_BAND * len(factors))) * bin_hz
    covariances = covariances_at(model, hertz, live)[:, : len(model.means)]
    if not np.all(np.einsum("bscc->bs", covariances).real > 1e-3):
        return False
    cross = phat(covariances[..., 0])
    turns = steering(hertz, model.delays_ms[:, live], np.ones(1)).conj()
    stated, best = np.abs((cross * turns).real.sum(axis=0)), gcc_tdoa(cross, bin_hz)[1]
    leading = np.abs(np.linalg.eigh(covariances[::8])[1][..., -1])
    levels = np.sqrt(np.square(leading).mean(axis=0))
    gaps = np.linalg.norm(np.abs(model.means[:, None, live]) - levels, axis=2)
    own, nearest = gaps.trace(), gaps.min(axis=1).sum()
    return bool(np.all(stated >= 0.5 * best) and own <= 2 * nearest + 0.1 * len(gaps))
