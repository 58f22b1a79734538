"""Settling a close call in the count of people.

A source is nobody if the segmentation network hears no second voice when it is added to a louder
one: it is that one's echo, or noise.
"""

import heapq
from dataclasses import dataclass, replace

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.core.errors import collect_warnings
from mdld_sep.core.settings import Settings
from mdld_sep.dsp.levels import active_level
from mdld_sep.dsp.streaming import resized
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.networks.segmentation import Segmenter, segmenter_for
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.given_turns import quick
from mdld_sep.separation.kinds import kind_of
from mdld_sep.separation.passes import Found
from mdld_sep.voices.local_speakers import FRAME_SECONDS, windows_in
from mdld_sep.voices.talk import holds_talk

_STEP_SECONDS, _WINDOW_STEPS = 0.25, 40
_SHORT_SECONDS = 30
_WINDOWS = 2  # of each source: those in which it is loudest
_LIGHT_WEIGHT = 0.3  # of the mean weight; only then is a sure count worth a second look
_FAINT_SHARE = 0.03  # of the energy
_LEADING_SHARE, _AUDIBLE_POWER = 0.7, 0.3  # of a step; and of the source's own loudest steps
_MOST_LEADING_SECONDS = 0.5
_SOUNDING_POWER, _LEAST_SECONDS_TO_JUDGE = 0.03, 2.5
_LEAST_SECOND_VOICE_SECONDS = 1.5


@dataclass(frozen=True, eq=False)
class _Sources:
    powers: Floats  # (sources, steps)
    windows: list[list[Floats]]  # for each source, (sources, samples) where it is loudest


def phantoms_in(
    found: Found, is_close: bool, recording: Recording, settings: Settings, workers: Workers
) -> int:
    """How many of the sources are nobody. `is_close` is whether one less was nearly counted."""
    weights = found.model.weights
    kind = kind_of(found.model)
    if kind.is_split_by_time or kind.has_bleed or settings.locate.method != "peaks":
        return 0
    if len(weights) < 3 or not (is_close or weights.min() < _LIGHT_WEIGHT * weights.mean()):
        return 0
    if _all_have_turns(found) or not _is_talk(recording, settings, workers):
        return 0
    # What the quick method leaves of others can pass for a second voice.
    is_worth_the_best = is_close and recording.samples < _SHORT_SECONDS * recording.rate
    heard = _separated(
        found, recording, settings if is_worth_the_best else quick(settings), workers
    )
    shares, count = heard.powers.sum(axis=1) / (heard.powers.sum() + TINY), 0
    for source in np.argsort(shares)[:-2].tolist():
        leads = _leads(source, heard.powers)
        is_suspect = is_close or (shares[source] < _FAINT_SHARE and not leads)
        if not (is_suspect and (segmenter := segmenter_for(settings))):
            break
        # Whoever leads at times may be a brief talker, whom the network would not hear for long.
        least, rate = _LEAST_SECONDS_TO_JUDGE * leads, recording.rate
        louder = np.flatnonzero(shares > shares[source]).tolist()
        pairs = (
            _sums([x[[source, other]] for x in heard.windows[source]], least, rate)
            for other in louder
        )
        seconds = [_second_voice(sums, rate, segmenter, workers) for sums in pairs if sums]
        if min(seconds, default=np.inf) >= _LEAST_SECOND_VOICE_SECONDS:
            break
        count += 1
    return count


def _all_have_turns(found: Found) -> bool:
    return bool(found.timeline and min(found.timeline.seconds_alone()) > 2 * _MOST_LEADING_SECONDS)


def _is_talk(recording: Recording, settings: Settings, workers: Workers) -> bool:
    windows = recording.loud_windows(settings.locate.window_seconds, settings.routing.windows)
    channel = (window[recording.loudest] for window in windows)
    return holds_talk(channel, recording.rate, networks_for(settings), workers)


def _separated(
    found: Found, recording: Recording, settings: Settings, workers: Workers
) -> _Sources:
    """In a room all are taken at one microphone, so that they add up."""

    def folded(audio: Floats) -> Floats:
        if audio.ndim == 2:
            return audio
        if kind_of(found.model).has_microphones:
            return audio[:, min(recording.loudest, audio.shape[1] - 1)]
        return np.asarray(audio.sum(axis=1))

    count, step = len(found.model.weights), round(_STEP_SECONDS * recording.rate)
    settings = replace(settings, output=replace(settings.output, mono=False, turns=False))
    powers, loudest = [], [list[tuple[float, int, Floats]]() for _ in range(count)]
    with collect_warnings():  # pass 2 says them
        segments = kind_of(found.model).separate(recording, found.model, settings, workers).segments
        blocks = resized((folded(x.audio[:count]) for x in segments), _WINDOW_STEPS * step)
        for number, block in enumerate(blocks):
            powers.append(_powers(block, recording.rate))
            for own, energy in zip(loudest, powers[-1].sum(axis=1), strict=True):
                own[:] = heapq.nlargest(_WINDOWS, [*own, (float(energy), number, block)])
    return _Sources(np.hstack(powers), [[block for *_, block in own] for own in loudest])


def _leads(source: int, powers: Floats) -> bool:
    own = powers[source]
    leading = (own > _LEADING_SHARE * powers.sum(axis=0)) & (own > _AUDIBLE_POWER * own.max())
    return bool(leading.sum() * _STEP_SECONDS >= _MOST_LEADING_SECONDS)


def _sums(pairs: list[Floats], least_seconds: float, rate: int) -> list[Floats]:
    """Of each (2, samples) in which the second is louder, and both sound for so long."""

    def is_telling(pair: Floats) -> bool:
        powers = _powers(pair, rate)
        sounding = (powers > _SOUNDING_POWER * active_level(powers)[:, None]).sum(axis=1)
        return bool(
            powers[1].sum() > powers[0].sum() and sounding.min() * _STEP_SECONDS >= least_seconds
        )

    return [pair.sum(axis=0) for pair in pairs if is_telling(pair)]


def _powers(signals: Floats, rate: int) -> Floats:
    """(signals, steps)."""
    starts = range(0, signals.shape[1], round(_STEP_SECONDS * rate))
    return np.asarray(np.add.reduceat(np.square(signals), starts, axis=1))


def _second_voice(sums: list[Floats], rate: int, segmenter: Segmenter, workers: Workers) -> float:
    """The most seconds for which a second speaker is heard in any of them."""
    windows = (x for each in sums for x in windows_in(iter([each]), rate, segmenter, workers))
    return float(max(np.sort(x.speaking.sum(axis=1))[-2] for x in windows) * FRAME_SECONDS)
