"""Several files as the channels of one recording, on the first one's clock."""

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdld_sep.arrays import Blocks
from mdld_sep.blocks.recording import BLOCK_SAMPLES, Stream
from mdld_sep.blocks.streaming import resized, silence
from mdld_sep.errors import note, warn
from mdld_sep.preparing.clocks import Clock, fit_clock
from mdld_sep.preparing.lags import RATE, Sketch, measure_lags, resampled
from mdld_sep.words import clock_time

_IN_STEP_SECONDS = 0.03  # sound takes this long to cross a large room
_STRAY_SECONDS = 0.001  # files of one length that stay this close are from one recorder
_ECHO_SECONDS = 0.55  # so late, a track may hear another through a call or a loudspeaker
_PADDING = 2304  # samples that a lossy encoder may add: two frames of MP3
_LEAST_SECONDS = 3  # in shorter files, too little can be measured to doubt them


@dataclass(frozen=True)
class Placement:
    """How one file was put on the result's time line."""

    offset_seconds: float = 0.0  # from the result's start to its own
    drift_ppm: float = 0.0  # by which its clock runs fast
    gaps: tuple[tuple[float, float], ...] = ()  # its own time, and the silence put there


def find_placements(
    streams: Sequence[Stream],
    names: Sequence[object],
    time_codes: Sequence[float | None],
    are_tracks: bool = False,
) -> list[Placement]:
    """Each is lined up with the first, or with another that is. `time_codes` are in seconds.

    If they `are_tracks`, those of one length are in step, whatever echo or loudspeaker they hold.
    """
    with contextlib.ExitStack() as stack:

        def sketch(index: int, placement: Placement) -> Sketch:
            blocks = _on_the_clock(
                streams[index], replace(placement, offset_seconds=0), streams[index].rate
            )
            return stack.enter_context(contextlib.closing(Sketch(blocks, streams[index].rate)))

        raw = [sketch(index, Placement()) for index in range(len(streams))]

        def are_alike(one: int, other: int) -> bool:
            same_rate = streams[one].rate == streams[other].rate
            return same_rate and raw[one].samples == raw[other].samples

        placed, references = {0: Placement()}, [(0, raw[0])]
        clocks = {
            index: _clock(raw[index], raw[0], are_tracks and are_alike(index, 0))
            for index in range(1, len(streams))
        }
        if gaps := _lost_by_the_reference([x for x in clocks.values() if x]):
            placed[0] = Placement(gaps=gaps)
            references, clocks = [(0, sketch(0, placed[0]))], {}
        for anchor, reference in references:  # which grows as files are placed
            for index in sorted(set(range(len(streams))) - set(placed)):
                clock = clocks.pop(index) if index in clocks else _clock(raw[index], reference)
                if clock:
                    same_rate = streams[index].rate == streams[anchor].rate
                    alike = are_alike(index, anchor)
                    codes = time_codes[index], time_codes[anchor]
                    stated = None if codes[0] is None or codes[1] is None else codes[0] - codes[1]
                    seconds = raw[index].samples / RATE
                    placed[index] = _placement(
                        clock, placed[anchor], same_rate, alike, stated, seconds
                    )
            if len(placed) < len(streams):
                known = {number for number, _ in references}
                references += [(x, sketch(x, placed[x])) for x in placed if x not in known]
        for index in range(len(streams)):
            if (
                index not in placed
                and min(raw[0].samples, raw[index].samples) >= _LEAST_SECONDS * RATE
            ):
                (note if are_tracks else warn)(  # a remote guest's never does
                    f"{names[index]} shares no sound with {names[0]}, so it cannot be lined up; "
                    "it is taken to start with it"
                )
    found = [placed.get(index, Placement()) for index in range(len(streams))]
    earliest = min(each.offset_seconds for each in found)
    found = [replace(x, offset_seconds=x.offset_seconds - earliest) for x in found]
    if any(each != Placement() for each in found):
        for index in sorted(placed):
            _say(names[index], found[index])
    return found


def _clock(own: Sketch, reference: Sketch, seem_in_step: bool = False) -> Clock | None:
    found = measure_lags(own, reference)
    if not len(found.lags):
        return Clock(0, 0) if seem_in_step else None
    clock = fit_clock(found)
    is_echo = np.quantile(np.abs(found.lags), 0.9) < _ECHO_SECONDS
    stays = abs(clock.drift) * own.samples / RATE < _STRAY_SECONDS
    return Clock(0, 0) if seem_in_step and is_echo and stays else clock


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


def _placement(
    clock: Clock,
    anchor: Placement,
    same_rate: bool,
    alike: bool,
    stated: float | None,
    seconds: float,
) -> Placement:
    """Files on one clock are not resampled, and not moved unless their starts differ."""
    steady = not clock.drift or (alike and abs(clock.drift) * seconds < _STRAY_SECONDS)
    if same_rate and steady and not clock.jumps:
        for exact in (stated or 0.0, 0.0):
            if abs(clock.offset - exact) < _IN_STEP_SECONDS:
                return Placement(anchor.offset_seconds + exact)
    ppm = round((1 / (1 + clock.drift) - 1) * 1e6, 3) + 0.0
    return Placement(anchor.offset_seconds + clock.offset, ppm, clock.jumps)


def _say(name: object, placement: Placement) -> None:
    ppm = placement.drift_ppm
    pace = f", and runs {abs(ppm):.1f} ppm {'fast' if ppm > 0 else 'slow'}" if ppm else ""
    note(f"{name} starts at {placement.offset_seconds:.3f} s{pace}")
    for time, seconds in placement.gaps:
        what = "lost" if seconds > 0 else "repeats"
        mended = "filled with silence" if seconds > 0 else "left out"
        where = f"near its {clock_time(time)}"
        warn(f"{name} {what} {abs(seconds) * 1000:.1f} ms {where}, which is {mended}")


def _on_the_clock(stream: Stream, placement: Placement, rate: int) -> Blocks:
    def mended() -> Blocks:
        gaps = [(round(x * stream.rate), round(y * stream.rate)) for x, y in placement.gaps]
        done = resume = 0
        for block in stream.read():
            end = done + block.shape[1]
            while gaps and gaps[0][0] < end:
                at, size = gaps.pop(0)
                yield block[:, max(0, resume - done) : max(0, at - done)]
                yield from silence(stream.channels, size)
                resume = at + max(0, -size)
            yield block[:, max(0, resume - done) :]
            done = end

    yield from silence(stream.channels, round(placement.offset_seconds * rate))
    yield from resampled(
        mended(), stream.rate * (1 + placement.drift_ppm / 1e6), rate, stream.channels
    )


def merged(
    streams: Sequence[Stream], names: Sequence[object], placements: Sequence[Placement]
) -> Stream:
    """From the earliest start to the latest end."""
    rate, moved = streams[0].rate, any(each != Placement() for each in placements)

    def read() -> Blocks:
        lengths = np.zeros(len(streams), int)
        placed = (
            resized(_on_the_clock(*x, rate), BLOCK_SAMPLES)
            for x in zip(streams, placements, strict=True)
        )
        for blocks in itertools.zip_longest(*placed):
            parts = [
                np.empty((stream.channels, 0), "f") if block is None else block
                for stream, block in zip(streams, blocks, strict=True)
            ]
            lengths += (sizes := [part.shape[1] for part in parts])
            yield np.concatenate([np.pad(x, ((0, 0), (0, max(sizes) - x.shape[1]))) for x in parts])
        if (missing := np.ptp(lengths)) > (len({x.rate for x in streams}) > 1):
            is_expected = moved or (lossy and missing < _PADDING)
            (note if is_expected else warn)(
                f"{names[int(lengths.argmin())]} is {missing / rate:.3f} s "
                f"shorter than {names[int(lengths.argmax())]}, so it is padded with silence"
            )

    channels, lossy = sum(x.channels for x in streams), any(x.lossy for x in streams)
    return Stream(read, rate, channels, lossy, padded=moved)
