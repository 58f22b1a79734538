"""Pass 1 for tracks: the cross-talk graph, and whether the channels are close microphones."""

from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.errors import note
from mdld_sep.core.settings import Settings
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.resampling import resampled
from mdld_sep.dsp.stft import stft_by_bin
from mdld_sep.dsp.streaming import with_margins
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.channels import without_mixes
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.passes import Found
from mdld_sep.separation.tracks import arrivals
from mdld_sep.separation.tracks.failures import warn_of_failures
from mdld_sep.separation.tracks.links import CrossTalk, Link, find_links
from mdld_sep.separation.tracks.model import TrackModel, links_among, own_channels, track_model

_LEVEL_SAMPLES = 512
_LEVEL_SECONDS = _LEVEL_SAMPLES / arrivals.RATE
_MOST_CORRELATION = 0.05  # a panned source 2° from a side gives more
_WINDOW_SECONDS = 5
_WINDOWS = 2
_FRAME_MS = 64
_LEAST_POINT_RATIO = 16  # in power
_LEADING_SHARE = 0.6  # of the energy, at points that lead so far
_LEAST_FRAME_RATIO = 30
_LEAST_OVER_NOISE_FLOOR = 300
_AUDIBLE_LEAD_DB = 26
_SAME_LAG_MS = 30
_SAME_LEAD_DB = 12


@dataclass(frozen=True, eq=False)
class _Heard:
    cross_talk: CrossTalk
    levels: Floats  # (tracks, frames) of power


def locate(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> Found | None:
    """With --debleed the user has said that each track is somebody's. Else it must be plain."""
    if settings.output.debleed:
        recording = without_mixes(recording)
    elif sources not in (None, len(recording.channels)) or not _seem_apart(recording):
        return None
    heard = _listen(recording, workers)
    if not settings.output.debleed and not _have_owners(heard):
        return None
    links, names = heard.cross_talk.links, [recording.name_of(x) for x in recording.channels]
    warn_of_failures(recording, links, heard.levels, _LEVEL_SECONDS)
    doubts = tuple(
        Doubt(Cause.NO_OWNER, (Remedy.BY_PLACE,), {"one": names[one], "other": names[other]})
        for one, other in heard.cross_talk.unclear[:1]
    )
    if settings.output.debleed and not (doubts or links):
        note("no track hears another, so they are all unchanged")
    shares = np.sqrt(heard.levels).sum(axis=1, dtype=float) + TINY
    return Found(track_model(links, shares, recording), doubts=doubts)


def misfit(
    recording: Recording, model: TrackModel, settings: Settings, workers: Workers
) -> Doubt | None:
    recording = without_mixes(recording, keep=own_channels(model))
    if len(unknown := np.setdiff1d(recording.channels, own_channels(model))):
        facts = {"channel": recording.name_of(unknown[0])}
        return Doubt(Cause.UNKNOWN_MICROPHONE, (Remedy.FIT,), facts)
    heard, known = _listen(recording, workers), links_among(model, recording.channels)
    warn_of_failures(recording, known, heard.levels, _LEVEL_SECONDS)
    strong = [link for link in heard.cross_talk.links if link.lead_db < _AUDIBLE_LEAD_DB]
    fits = not heard.cross_talk.unclear and all(_is_among(link, known) for link in strong)
    return None if fits else Doubt(Cause.MISFIT, (Remedy.FIT,))


def _is_among(link: Link, known: list[Link]) -> bool:
    return any(
        (each.source, each.target) == (link.source, link.target)
        and abs(each.lag_ms - link.lag_ms) < _SAME_LAG_MS
        and abs(each.lead_db - link.lead_db) < _SAME_LEAD_DB
        for each in known
    )


def _listen(recording: Recording, workers: Workers) -> _Heard:
    tracks, hop = len(recording.channels), arrivals.HOP

    def analysed(
        numbered: tuple[int, tuple[Floats, slice]],
    ) -> tuple[list[arrivals.Arrival], Floats]:
        number, (signal, core) = numbered
        before = hop // 2 - core.start
        window = np.pad(signal, ((0, 0), (before, 2 * hop)))[:, : 2 * hop]
        # The slope leaves out rumble, and the wind of a breath.
        slopes = np.diff(window)[:, hop // 2 :][:, :hop].reshape(tracks, -1, _LEVEL_SAMPLES)
        return arrivals.arrivals_in(number, window), np.square(slopes).mean(axis=2)

    low = resampled(recording.read(), recording.rate, arrivals.RATE, tracks)
    pieces = enumerate(with_margins(low, hop, hop // 2))
    found, levels = zip(*workers.map(analysed, pieces, queued=2), strict=True)
    frames = max(1, int(recording.samples / recording.rate / _LEVEL_SECONDS))
    shared = [arrival for some in found for arrival in some]
    return _Heard(find_links(shared, tracks), np.hstack(levels)[:, :frames])


def _seem_apart(recording: Recording) -> bool:
    """Two quick signs, which spare nearly all panned mixes and rooms a whole reading."""
    sizes = np.sqrt(recording.covariance.diagonal())
    if np.abs(np.triu(recording.covariance / sizes / sizes[:, None], 1)).max() > _MOST_CORRELATION:
        return False
    leading = whole = 0.0
    for window in recording.loud_windows(_WINDOW_SECONDS, _WINDOWS):
        spectra = stft_by_bin(window, hop_length(_FRAME_MS, recording.rate))
        powers = np.sort(np.square(np.abs(spectra)), axis=1)
        leading += float(
            powers[:, -1].sum(where=powers[:, -1] > _LEAST_POINT_RATIO * powers[:, -2])
        )
        whole += float(powers.sum())
    return leading > _LEADING_SHARE * whole


def _have_owners(heard: _Heard) -> bool:
    """Whether two or more channels have sound of their own, and nobody lies between them.

    Any other must hear those, as a listener's does. Otherwise it is just hiss, or a film's bed.
    """
    linked = {x for link in heard.cross_talk.links for x in (link.source, link.target)}
    owners = set()
    for track, own in enumerate(heard.levels):
        is_own = own > _LEAST_OVER_NOISE_FLOOR * np.quantile(own, 0.1) + TINY
        if track in linked:
            is_own &= own > _LEAST_FRAME_RATIO * np.delete(heard.levels, track, axis=0).max(axis=0)
        owners |= {track} if is_own.any() else set()
    has_all = len(owners | linked) == len(heard.levels)
    return heard.cross_talk.are_isolated and len(owners) > 1 and has_all
