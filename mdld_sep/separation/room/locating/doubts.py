"""When a room's result is not to be trusted."""

import numpy as np

from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.settings.schema import RoomSettings
from mdld_sep.core.wording import counted
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.stft import bin_hertz, stft_by_bin
from mdld_sep.separation.room.locating.excerpt import Excerpt
from mdld_sep.separation.room.tracking.people import People

_FRAME_MS = 32
_TONE_WIDTH = 0.25
_PURE_TONE_SHARE = 0.8
_LOWEST_WHISTLE_HZ = 1000
_SOUNDING_POWER = 0.01  # of the mean power, in a tenth of a second


def room_doubts(
    excerpt: Excerpt, people: People, order: list[int], asked: int | None, settings: RoomSettings
) -> tuple[Doubt, ...]:
    """The one main reason to expect a poor result, and any two sources that may be one person.

    `order` says which of the grouping's each source is, and `asked` is the count that was given.
    """
    seconds = _sounding_seconds(excerpt)
    is_short = seconds < settings.least_seconds
    doubts = [Doubt(Cause.TOO_SHORT, (Remedy.LONGER,), {"seconds": seconds})] if is_short else []
    if people.are_walking:  # then doubts of their places do not matter
        return (*doubts, *([] if asked else [Doubt(Cause.WALKERS, (Remedy.MORE,))]))
    doubts = doubts or _of_the_places(people, asked)
    if not (doubts or asked) and _are_whistles(excerpt):
        doubts = [Doubt(Cause.WHISTLES, (Remedy.NUMBER,))]
    if people.grouping.alike:
        first, second = sorted(order.index(source) + 1 for source in people.grouping.alike)
        doubts.append(Doubt(Cause.ONE_PERSON, (Remedy.JOIN,), {"first": first, "second": second}))
    return tuple(doubts)


def _sounding_seconds(excerpt: Excerpt) -> float:
    signal, step = excerpt.signal, round(excerpt.rate / 10)
    levels = np.add.reduceat(np.square(signal).sum(axis=0), np.arange(0, signal.shape[1], step))
    return float(
        min(np.sum(levels > _SOUNDING_POWER * levels.mean()) / 10, signal.shape[1] / excerpt.rate)
    )


def _are_whistles(excerpt: Excerpt) -> bool:
    """Whether the loud frames are mostly one pure tone each, whose phase fits many delays."""
    hop = hop_length(_FRAME_MS, excerpt.rate)
    power = np.square(np.abs(stft_by_bin(excerpt.signal[0], hop)))
    power = power[:, power.sum(axis=0) >= power.sum(axis=0).mean()]
    hertz = bin_hertz(len(power), hop, excerpt.rate)[:, None]
    peaks = hertz[power.argmax(axis=0), 0]
    near = power.sum(axis=0, where=np.abs(hertz - peaks) < _TONE_WIDTH * peaks)
    return bool(
        np.mean((near > _PURE_TONE_SHARE * power.sum(axis=0)) & (peaks > _LOWEST_WHISTLE_HZ)) > 0.5
    )


def _of_the_places(people: People, asked: int | None) -> list[Doubt]:
    sources, found = len(people.grouping.sources), len(people.unasked.sources)
    if not people.places_stand_out:
        return [Doubt(Cause.NO_PLACES, (Remedy.NEARER, *([] if asked else [Remedy.COUNT_WALKERS])))]
    if people.are_too_many:
        facts = {"asked": sources, "found": counted(found, "distinct place"), "count": found}
        return [Doubt(Cause.TOO_MANY_ASKED, (Remedy.COUNT,), facts)]
    if sources == found == 1 and len(people.unasked.sources[0]) == 1:
        return [Doubt(Cause.ONE_PLACE, (Remedy.GIVE_COUNT,))]
    return []
