"""The kind that is a panned mix once whole channels are lined up, as after a tape transfer.

It is stored as a room in which all sources have the same delays, and its masks are a room's.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.doubts import BY_POSITIONS, Doubt
from mdld_sep.core.settings import Settings
from mdld_sep.dsp.onsets import find_onsets
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.clocks.delays import common_delays, delayed, lined_up
from mdld_sep.recording.clocks.sync import lags_beyond_reach
from mdld_sep.recording.recording import Recording
from mdld_sep.separation import routing
from mdld_sep.separation.panned import kind as panned
from mdld_sep.separation.panned.kind import PANNED
from mdld_sep.separation.passes import Estimates, Found, segments_of
from mdld_sep.separation.room.kind import ROOM
from mdld_sep.separation.room.model import RoomModel, direct_covariances, room_factors, steering
from mdld_sep.separation.room.separating import in_use

_BIN_HZ, _DIFFUSE_SHARE = 7.8125, 1e-3  # of the stored covariances, which the masks use
_WHOLE_SAMPLE_TOLERANCE = 0.02  # a delay this near to a whole number of samples is one
_WINDOWS = 3


@dataclass(frozen=True, eq=False)
class DelayedModel(RoomModel):
    """Its `means` are the gains of the panned mix, with their signs."""


def locate(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> Found | None:
    coarse = lags_beyond_reach(recording, settings)
    near = lined_up(recording, recording.in_all_channels(coarse[None])[0])
    near = near if coarse.any() else recording
    heard = np.hstack(list(near.loud_windows(settings.locate.window_seconds, _WINDOWS)))
    delays, agreement = common_delays(find_onsets(heard, recording.rate))
    if agreement < settings.room.least_agreement:
        return None
    samples = (delays + coarse) * recording.rate / 1000
    samples = np.where(
        np.abs(samples - samples.round()) < _WHOLE_SAMPLE_TOLERANCE, samples.round(), samples
    )
    delays = recording.in_all_channels(samples[None] * 1000 / recording.rate)[0] + 0.0
    aligned = lined_up(recording, delays)
    products = sum(block.astype(float) @ block.T for block in aligned.read())
    aligned = replace(aligned, covariance=np.asarray(products) / recording.samples)
    # One talker in a dry room is nearly in phase too, once lined up.
    strict = replace(settings.routing, in_phase_share=settings.room.least_in_phase)
    if routing.is_room(aligned, replace(settings, routing=strict), workers):
        return None
    found = panned.locate(aligned, sources, settings, workers)
    if len(means := found.model.means) < 2:
        return None
    each = np.tile(delays, (len(means), 1))
    paths = steering(np.arange(0, settings.room.highest_hz + 1, _BIN_HZ), each, means)
    factors = room_factors(direct_covariances(paths, _DIFFUSE_SHARE))
    summary = means, found.model.concentrations, found.model.weights
    doubts = tuple(  # --positions would take the mix for one without delays
        replace(doubt, remedies=tuple(x for x in doubt.remedies if x not in BY_POSITIONS))
        for doubt in found.doubts
    )
    return Found(DelayedModel(*summary, each, factors, _BIN_HZ), found.runner_up, doubts)


def separate(
    recording: Recording, model: RoomModel, settings: Settings, workers: Workers
) -> Estimates:
    if settings.mixing == "convolutive" or settings.method not in ("learned", "wiener"):
        return ROOM.separate(recording, model, settings, workers)
    recording = in_use(recording, model.means)
    delays, gains = model.delays_ms[0], model.means[:, recording.channels, None].astype("f")
    sources = panned.unmix(lined_up(recording, delays), model, settings, workers)
    images = (gains * block[:, None] for block in sources)
    blocks = delayed(images, delays[recording.channels] * recording.rate / 1000)
    return Estimates(segments_of(blocks), recording)


def misfit(recording: Recording, model: Any, settings: Settings, workers: Workers) -> Doubt | None:
    return PANNED.misfit(
        lined_up(recording, model.delays_ms[0]), model, settings, workers
    ) or ROOM.misfit(recording, model, settings, workers)


def mono_gains(model: RoomModel) -> Floats:
    return np.asarray(np.eye(model.means.shape[1])[np.abs(model.means).argmax(axis=1)])


def describe(model: Any, index: int, name_of: Callable[[int], str]) -> str:
    if len(delays := model.delays_ms[index]) > 2:
        return ROOM.describe(model, index, name_of)
    late = f"channel {1 + (delays[1] > 0)} is {abs(delays[1]):.2f} ms late"
    return f"{PANNED.describe(model, index, name_of)}; {late}"


def restore(document: dict[str, Any]) -> DelayedModel | None:
    model = ROOM.restore(document) if document.get("panned") else None
    has_one_delay = model and len(model.means) > 1 and not np.ptp(model.delays_ms, axis=0).any()
    return DelayedModel(**vars(model)) if has_one_delay else None


DELAYED = replace(
    ROOM,
    model_type=DelayedModel,
    locate=locate,
    separate=separate,
    misfit=misfit,
    mono_gains=mono_gains,
    describe=describe,
    fields=lambda model: ROOM.fields(model) | {"panned": True},
    restore=restore,
    locate_by_turns=None,
    joined=PANNED.joined,
    intensities=PANNED.intensities,
)
