"""Where each of several recorders' files lies on one time line."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdld_sep.core.arrays import TINY
from mdld_sep.core.limits import MIN_PEAK
from mdld_sep.dsp.streaming import resized
from mdld_sep.recording.channels import picked, time_code_seconds
from mdld_sep.recording.clocks.drift import Clock, explained_share, fit_clock
from mdld_sep.recording.clocks.lags import Sketch, measure_lags, rough_pace, share_sound
from mdld_sep.recording.clocks.merging import Placement, on_the_clock
from mdld_sep.recording.recording import BLOCK_SAMPLES, Stream

_IN_STEP_SECONDS = 0.03  # sound takes this long to cross a large room
_STRAY_SECONDS = 0.001  # files of one length that stay this close are from one recorder
_ECHO_SECONDS = 0.55  # so late, a track may hear another through a call or a loudspeaker
_MOST_PACE = 0.1  # takes in 25 for 24 frames a second, and 48 for 44.1 kHz
_WELL_EXPLAINED_SHARE = 0.2  # a clock that explains this share of the lags is not doubted
_LEAST_GAIN_OF_ANOTHER_PACE = 1.5  # times as many lags must be explained at another pace
# Of the liveliest channel's swing in power; a channel with less is passed over.
_LEAST_POWER_SWING = 0.05


@dataclass(frozen=True)
class Recorded:
    """What is known of a file before it is compared with others."""

    probe: Stream | None  # one channel that has sound, if any has
    rate: int
    samples: int
    time_code: float | None  # seconds

    @property
    def seconds(self) -> float:
        return self.samples / self.rate

    def is_like(self, other: "Recorded") -> bool:
        return (self.rate, self.samples) == (other.rate, other.samples)


def recorded(stream: Stream, time_code: float | None) -> Recorded:
    """Its probe is the first channel whose level changes, as silence, hiss and hum do not."""
    samples, powers, coded = 0, [np.zeros(stream.channels)], np.zeros(stream.channels)
    for block in resized(stream.read(), min(BLOCK_SAMPLES, stream.rate // 2)):
        samples, coded = samples + block.shape[1], coded + time_code_seconds(block, stream.rate)
        powers.append(block.var(axis=1))
    swings = np.max(powers, axis=0) - np.median(powers, axis=0) + TINY * np.max(powers, axis=0)
    swings *= (coded < samples / stream.rate / 2) & (np.max(powers, axis=0) > MIN_PEAK**2)
    first = int(np.argmax(swings >= _LEAST_POWER_SWING * swings.max()))
    probe = picked(stream, str(first + 1)) if swings.any() else None
    return Recorded(probe, stream.rate, samples, time_code)


def find_groups(
    files: Sequence[Recorded], seem_in_step: Callable[[int, int], bool]
) -> list[dict[int, Placement]]:
    """The files that share sound, each group on the clock of its first. Silent ones are in none.

    Two that `seem_in_step` are not moved for what an echo or a loudspeaker can explain.
    """
    with contextlib.ExitStack() as stack:
        sketches: dict[tuple[int, Placement], Sketch] = {}

        def sketch(index: int, placement: Placement) -> Sketch:
            if (key := (index, replace(placement, offset_seconds=0))) not in sketches:
                probe = files[index].probe
                assert probe is not None
                made = Sketch(on_the_clock(probe, key[1], probe.rate), probe.rate)
                sketches[key] = stack.enter_context(contextlib.closing(made))
            return sketches[key]

        def clock(index: int, anchor: int, placement: Placement) -> Clock | None:
            in_step = seem_in_step(index, anchor)
            return _clock(
                lambda pace: sketch(index, Placement(drift_ppm=pace * 1e6)),
                sketch(anchor, placement),
                0.0 if in_step else _MOST_PACE,
                files[index].seconds if in_step else None,
            )

        groups, left = [], [index for index, file in enumerate(files) if file.probe]
        while left:
            groups.append(_group(left, files, clock))
            left = [index for index in left if index not in groups[-1]]
        return groups


def _group(
    indices: list[int],
    files: Sequence[Recorded],
    clock: Callable[[int, int, Placement], Clock | None],
) -> dict[int, Placement]:
    """Those that can be lined up with the first, or with another that is."""
    first, others = indices[0], indices[1:]
    clocks = {index: clock(index, first, Placement()) for index in others}
    placed = {first: Placement(gaps=_lost_by_the_reference([x for x in clocks.values() if x]))}
    anchors = [first]
    for anchor in anchors:  # which grows as files are placed
        is_measured = anchor == first and not placed[first].gaps
        for index in [x for x in others if x not in placed]:
            if found := clocks[index] if is_measured else clock(index, anchor, placed[anchor]):
                placed[index] = _placement(found, files[index], files[anchor], placed[anchor])
                anchors.append(index)
    return placed


def _clock(
    at_pace: Callable[[float], Sketch], reference: Sketch, reach: float, in_step_for: float | None
) -> Clock | None:
    """`in_step_for` is its length in seconds, if it seems to be in step."""
    own = at_pace(0.0)
    found = measure_lags(own, reference) if not in_step_for or share_sound(own, reference) else None
    clock = fit_clock(found) if found and len(found.lags) else None
    share = explained_share(clock, found) if found and clock else 0.0
    if share < _WELL_EXPLAINED_SHARE and (pace := rough_pace(own, reference, reach)):
        paced = measure_lags(at_pace(pace), reference)
        least = _LEAST_GAIN_OF_ANOTHER_PACE * share * (len(found.lags) if found else 0)
        fitted = fit_clock(paced) if len(paced.lags) else None
        if fitted and explained_share(fitted, paced) * len(paced.lags) > least:
            jumps = tuple((time * (1 + pace), size) for time, size in fitted.jumps)
            return Clock(fitted.offset, (1 + fitted.drift) / (1 + pace) - 1, jumps)
    if found and clock and in_step_for:
        is_echo = np.quantile(np.abs(found.lags), 0.9) < _ECHO_SECONDS
        if is_echo and abs(clock.drift) * in_step_for < _STRAY_SECONDS:
            return Clock(0, 0)
    return clock


def _lost_by_the_reference(clocks: list[Clock]) -> tuple[tuple[float, float], ...]:
    """To another recorder, that is a jump backwards."""
    gaps: list[tuple[float, float]] = []
    for clock in clocks:
        lag, others = clock.offset, list(gaps)
        for time, size in clock.jumps:
            when = time * (1 + clock.drift) + lag + size / 2
            if size < 0 and all(abs(when - known) > 10 for known, _ in others):
                gaps.append((when, -size))
            lag += size
    return tuple(sorted(gaps))


def _placement(clock: Clock, own: Recorded, anchor: Recorded, base: Placement) -> Placement:
    """Files on one clock are not resampled, and not moved unless their starts differ."""
    is_slight = own.is_like(anchor) and abs(clock.drift) * own.seconds < _STRAY_SECONDS
    if own.rate == anchor.rate and (not clock.drift or is_slight) and not clock.jumps:
        stated = 0.0
        if own.time_code is not None and anchor.time_code is not None:
            stated = own.time_code - anchor.time_code
        for exact in (stated, 0.0):
            if abs(clock.offset - exact) < _IN_STEP_SECONDS:
                return Placement(base.offset_seconds + exact)
    ppm = round((1 / (1 + clock.drift) - 1) * 1e6, 3) + 0.0
    return Placement(base.offset_seconds + clock.offset, ppm, clock.jumps)
