"""A blind estimate of a room separation's SDR, from the correlation between its outputs."""

from dataclasses import replace

import numpy as np

from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.errors import warn
from mdld_sep.directional.gaussians import expected_sdr
from mdld_sep.separation.outputs.request import Request
from mdld_sep.separation.passes import Segments, Stems

# On generated rooms, lifelike ones among them, each catches most results under 8 dB SDR,
# and none over 12 dB.
_POOR_DB = 10.0
_POOR_UNREFINED_DB = 8.0


def judged(stems: Stems, request: Request) -> Stems:
    count, settings = len(request.mono_gains), request.settings
    if not request.by_microphones or count < 2 or settings.method == "hard":
        return stems
    channels, scale = request.recording.channels, np.float32(1 / request.recording.peak)

    least = _POOR_DB if settings.method == "learned" else _POOR_UNREFINED_DB

    def watched() -> Segments:
        products = np.zeros((count, count))
        for segment in stems.segments:
            some = (segment.audio[:count, :, ::3][:, channels] * scale).reshape(count, -1)
            products += some @ some.T
            yield segment
        if (decibels := expected_sdr(products)) < least:
            warn(str(Doubt(Cause.MIXED_UP, (Remedy.NEARER,), {"decibels": decibels})))

    return replace(stems, segments=watched())
