"""The lag between two recorders through time, measured by GCC-PHAT wherever both hear a sound."""

import contextlib
import tempfile
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from mdld_sep.core.arrays import TINY, Blocks, Floats
from mdld_sep.core.scratch import keeping
from mdld_sep.dsp.framing import split_frames
from mdld_sep.dsp.gcc import around_zero, correlation_of, exact_peak, phat
from mdld_sep.dsp.resampling import resampled
from mdld_sep.dsp.streaming import resized

RATE = 8000
_ENVELOPE_HOP = 80  # samples between the values of an envelope
_BAND_EDGES = [1, 6, 12, 22, 40]  # in bins of 50 Hz, of which the last band takes the rest
_CHUNK_STEPS, _NEAR_STEPS = 1500, 1000  # 15 s are matched at a time, first within 10 s of the last
_EQUAL_MATCH_TOLERANCE = 0.15
_WINDOW_SAMPLES = 4096
_SEARCH_SAMPLES = 400  # samples of lag, around what the envelopes gave
_LEAST_PEAK_SCORE = 6.5  # standard errors by which a window's peak must stand out
# So many of a chunk must have lags within so many samples.
_LEAST_WINDOWS = 6
_SAME_LAG_SAMPLES = 12
_LEVEL_SECONDS = 2e-4
_PROBED_CHUNKS = 16  # chunks that are tried, where two files are likely to share no sound
_ROUGH_PACE, _FINE_PACE = 2e-3, 5e-4  # the steps in which a clock's error is sought


class Sketch:
    """One channel of a recorder at a low rate, in a nameless file, and its onset envelopes."""

    def __init__(self, blocks: Blocks, rate: float) -> None:
        self._file = tempfile.TemporaryFile(prefix="mdld-sep-")  # noqa: SIM115
        levels, self.samples = [np.zeros((len(_BAND_EDGES), 0), np.float32)], 0
        for block in resized(resampled(blocks, rate, RATE, 1), 800 * _ENVELOPE_HOP):
            with keeping("a copy of the audio"):
                self._file.write(block.astype(np.float32).tobytes())
            self.samples += block.shape[1]
            power = np.abs(fft.rfft(split_frames(block[0], _ENVELOPE_HOP)[:-1])) ** 2
            levels.append(np.add.reduceat(power, _BAND_EDGES, axis=1).T.astype(np.float32))
        power = np.hstack(levels)
        logs = np.log(power + 1e-3 * power.sum(axis=1)[:, None] / max(1, power.shape[1]) + TINY)
        self.envelopes = logs - ndimage.uniform_filter1d(logs, 9, axis=1)

    def read(self, start: int, samples: int) -> Floats:
        """With zeros beyond its ends."""
        first, found = max(0, start), np.zeros(samples, np.float32)
        if (count := min(start + samples, self.samples) - first) > 0:
            self._file.seek(4 * first)
            found[first - start :][:count] = np.frombuffer(self._file.read(4 * count), np.float32)
        return found

    def close(self) -> None:
        self._file.close()


@dataclass(frozen=True, eq=False)
class Lags:
    """A sound at `times` in one recorder comes `lags` later in the reference. Both are seconds."""

    times: Floats
    lags: Floats


def share_sound(own: Sketch, reference: Sketch) -> bool:
    """A quick look, for files that overlap throughout."""
    starts = range(0, own.envelopes.shape[1], _CHUNK_STEPS)
    for start in starts[:: 1 + len(starts) // _PROBED_CHUNKS]:
        rough = _rough_lag(own.envelopes, reference.envelopes, start, 0, is_near=False)
        if _exact_lags(own, reference, start, rough).size:
            return True
    return False


def measure_lags(own: Sketch, reference: Sketch) -> Lags:
    """Envelopes give each chunk's lag roughly, and GCC-PHAT confirms it and makes it exact."""
    found: list[Floats] = [np.zeros((2, 0))]
    last: int | None = None
    last_start = 0
    for start in range(0, own.envelopes.shape[1], _CHUNK_STEPS) if reference.samples else ():
        for is_near in (False,) if last is None else (True, False):
            rough = _rough_lag(own.envelopes, reference.envelopes, start, last or 0, is_near)
            if (exact := _exact_lags(own, reference, start, rough)).size:
                break
        else:
            continue
        found.append(exact)
        if last is not None and abs(rough - last) > 2:  # somewhere about here, samples were lost
            found.append(_exact_lags(own, reference, start, last))
            found.append(_exact_lags(own, reference, last_start, rough))
        last, last_start = rough, start
    times, lags = np.hstack(found)
    order = np.unique(times, return_index=True)[1]
    return Lags(times[order], lags[order])


def rough_pace(own: Sketch, reference: Sketch, reach: float) -> float:
    """By how much its clock runs fast, up to `reach`, to 250 ppm. 0 if nothing says so.

    Past about 400 ppm, a lag changes too much within a window to be measured. So an excerpt is
    played at several speeds, and the one at which most lags stay level is taken.
    """
    samples = _CHUNK_STEPS * _ENVELOPE_HOP
    starts = (max(0, int(x * own.samples) - samples // 2) for x in (1 / 2, 1 / 6, 5 / 6))
    for start in dict.fromkeys(starts):
        chunk = own.envelopes[:, start // _ENVELOPE_HOP :][:, :_CHUNK_STEPS]
        centre = _pace_of_envelopes(chunk, reference.envelopes, reach)
        paces = centre + _FINE_PACE * np.array([0, -1, 1, -2, 2, -3, 3, -4, 4])
        excerpt, counts = own.read(start, min(samples, own.samples))[None], []
        for pace in paces:
            with contextlib.closing(Sketch(iter([excerpt]), RATE * (1 + pace))) as paced:
                rough = _rough_lag(paced.envelopes, reference.envelopes, 0, 0, is_near=False)
                lags = _exact_lags(paced, reference, 0, rough)[1]
            counts.append(np.sum(np.abs(lags[:, None] - lags) < _LEVEL_SECONDS))
        if max(counts):
            return float(paces[np.argmax(counts)])
    return 0.0


def _pace_of_envelopes(chunk: Floats, reference: Floats, reach: float) -> float:
    paces = _ROUGH_PACE * np.arange(-(steps := int(reach / _ROUGH_PACE)), steps + 1)
    size = int(fft.next_fast_len(reference.shape[1] + 2 * chunk.shape[1], real=True))
    theirs, tops = fft.rfft(reference, size), []
    for pace in paces:
        times = np.arange(0, chunk.shape[1] - 1, 1 + pace)
        paced = np.array([np.interp(times, np.arange(len(x)), x) for x in chunk], np.float32)
        product = (theirs * fft.rfft(paced, size).conj()).sum(axis=0)
        tops.append(fft.irfft(product, size).max() / (np.linalg.norm(paced) + TINY))
    return float(paces[np.argmax(tops)])


def _rough_lag(own: Floats, reference: Floats, start: int, expected: int, is_near: bool) -> int:
    """In steps of the envelopes. With `is_near`, it is sought only around the expected one."""
    chunk = own[:, start : start + _CHUNK_STEPS]
    first = max(0, start + expected - _NEAR_STEPS) if is_near else 0
    searched = reference[:, first:][:, : _CHUNK_STEPS + 2 * _NEAR_STEPS if is_near else None]
    if not searched.size:
        return expected
    length = searched.shape[1] + chunk.shape[1] - 1
    size = int(fft.next_fast_len(length, real=True))
    product = fft.rfft(searched, size) * fft.rfft(chunk[:, ::-1], size)
    likeness = fft.irfft(product.sum(axis=0), size)[:length]
    lags = np.arange(length) - (chunk.shape[1] - 1) + first - start
    # Where sound repeats, as a loop does, the likeliest of equal matches is the nearest.
    equals = np.flatnonzero(
        likeness >= likeness.max() - _EQUAL_MATCH_TOLERANCE * abs(likeness.max())
    )
    nearest = equals[np.abs(lags[equals] - expected).argmin()]
    around = equals[np.abs(equals - nearest) <= 5]
    return int(lags[around[likeness[around].argmax()]])


def _exact_lags(own: Sketch, reference: Sketch, start: int, rough: int) -> Floats:
    """(2, windows): the times and the lags of a chunk's windows that have a clear peak."""
    hop, size = _WINDOW_SAMPLES // 2, 4 * _WINDOW_SAMPLES
    ours, theirs = (
        fft.rfft(
            split_frames(sketch.read(at * _ENVELOPE_HOP, _CHUNK_STEPS * _ENVELOPE_HOP), hop)[1:-1]
        )
        for sketch, at in ((own, start), (reference, start + rough))
    )
    cross = phat(theirs * ours.conj() / (np.abs(ours).mean() * np.abs(theirs).mean() + 1e-30))
    cross[:, :40] = cross[:, int(0.92 * hop) :] = 0  # rumble, and the resampler's edge
    # Of either polarity, since recorders differ in that.
    curves = np.abs(around_zero(correlation_of(cross, size), 4 * _SEARCH_SAMPLES))
    exact, top = exact_peak(curves, curves.argmax(axis=1).clip(1, 8 * _SEARCH_SAMPLES - 2))
    rows = np.arange(len(curves))
    clear = top > _LEAST_PEAK_SCORE * np.sqrt(np.mean(curves**2, axis=1)) + TINY
    times, lags = (
        start * _ENVELOPE_HOP + (rows + 1) * hop,
        rough * _ENVELOPE_HOP + exact / 4 - _SEARCH_SAMPLES,
    )
    times, lags = times[clear], lags[clear]
    company = (np.abs(lags[:, None] - lags) < _SAME_LAG_SAMPLES).sum(axis=1)
    is_chance = company.max(initial=0) < max(_LEAST_WINDOWS, len(lags) / 5)
    kept = (company > 1) & (not is_chance)
    return np.array([times[kept] / RATE, lags[kept] / RATE])
