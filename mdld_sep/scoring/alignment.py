"""Lining estimates up with references: unequal lengths, and lags."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.core.errors import InputError
from mdld_sep.core.settings.schema import EvaluateSettings
from mdld_sep.scoring.correlations import TAPS
from mdld_sep.scoring.signals import Track, excerpt, surveyed, to_mono, whole

_PROBE_SAMPLES = 1 << 18
_LEAST_LIKENESS = 0.1  # squared correlation, at a lag, for an estimate to count as that reference
_LEAST_ERROR_RATIO = 1.25  # how much less error a lag must leave
_FORGIVEN = range(TAPS // 2)  # source measures allow a filter, and with it these lags
Sides = tuple[list[Track], list[Track]]


def lined_up(
    sides: Sides, rate: int, as_images: bool, settings: EvaluateSettings, notes: list[str]
) -> tuple[Sides, int]:
    """Both sides at one length, and where in the references that stretch starts."""
    (references, estimates), lengths = sides, [track.samples for side in sides for track in side]
    shortest, longest = min(lengths), max(lengths)
    if shortest < max(TAPS, longest * (1 - settings.length_tolerance)):
        raise InputError(
            f"lengths of {shortest} to {longest} samples are too short or too far apart to score; "
            "check the folders, or raise evaluate.length_tolerance"
        )
    reach, given = min(round(settings.most_lag_seconds * rate), shortest // 2), settings.lag
    given = 0 if given == "auto" else given
    shifted = [excerpt(track, given, track.samples) for track in estimates]
    likeness = _likeness(references, shifted, shortest, reach)
    if shortest < longest and not given:  # SiSEC's music sources line up at their ends
        ends = [[excerpt(x, x.samples - shortest, shortest) for x in side] for side in sides]
        at_ends = _likeness(ends[0], ends[1], shortest, 0).sum()
        if at_ends > likeness[:, reach].sum() and at_ends > 0.8 * likeness.max(axis=1).sum():
            notes.append(f"lengths differ; scored the last {shortest} samples")
            return (_measured(ends[0]), _measured(ends[1])), references[0].samples - shortest
    lags = [given + _lag(curve, reach, as_images) for curve in likeness]
    applied = lags if settings.lag == "auto" else [given] * len(lags)
    _note_lags(estimates, lags, applied, notes)
    if shortest == longest and not any(applied):
        return sides, 0

    # Only what both sides hold is scored.
    start = max(0, -min(applied))
    end = min(
        x.samples - lag
        for x, lag in zip(sides[0] + estimates, [0] * len(references) + applied, strict=True)
    )
    if end - start < TAPS:
        raise InputError(f"a lag of {given} samples leaves nothing to score")
    if not any(applied):
        notes.append(f"lengths differ; scored the first {shortest} samples")
    moved = [
        excerpt(x, start + lag, end - start) for x, lag in zip(estimates, applied, strict=True)
    ]
    return (
        _measured([excerpt(x, start, end - start) for x in references]),
        _measured(moved),
    ), start


def _measured(tracks: list[Track]) -> list[Track]:
    return [surveyed(track.name, track.read, track.channels) for track in tracks]


def _likeness(
    references: Sequence[Track], estimates: Sequence[Track], samples: int, reach: int
) -> Floats:
    """(estimates, 2 * reach + 1): the best squared correlation with any reference, by lag."""
    size = min(samples, _PROBE_SAMPLES)
    middle = max(references, key=lambda track: track.energy).loudest
    start, length = (
        min(max(0, middle - size // 2), samples - size),
        int(fft.next_fast_len(size + reach, real=True)),
    )

    def probe(track: Track) -> Floats:
        signal = whole(to_mono(excerpt(track, start, size)))[0]
        signal -= signal.mean()
        return np.asarray(fft.rfft((signal / (np.linalg.norm(signal) + TINY)).astype("f"), length))

    truths = np.array([probe(track) for track in references]).conj()
    lags = np.arange(-reach, reach + 1)
    return np.array(
        [np.square(fft.irfft(truths * probe(x), length)[:, lags]).max(axis=0) for x in estimates]
    )


def _lag(curve: Floats, reach: int, as_images: bool) -> int:
    """0 unless another lag is clearly better."""
    best = int(curve.argmax())
    clear = curve[best] > max(_LEAST_LIKENESS, curve[reach] + 1e-3)
    clear &= 1 - curve[reach] > _LEAST_ERROR_RATIO * (1 - curve[best])
    return best - reach if clear and (as_images or best - reach not in _FORGIVEN) else 0


def _note_lags(
    estimates: Sequence[Track], lags: list[int], applied: list[int], notes: list[str]
) -> None:
    groups: dict[tuple[int, int], list[str]] = {}
    for track, lag, used in zip(estimates, lags, applied, strict=True):
        groups.setdefault((lag, used), []).append(track.name)
    for (lag, used), names in groups.items():
        who = (
            "the estimates are"
            if len(groups) == 1
            else f"{', '.join(names)} {'are' if names[1:] else 'is'}"
        )
        how = f"{who} {abs(lag)} samples {'late' if lag > 0 else 'early'}"
        if lag != used:
            setting = lag if len(groups) == 1 else "auto"
            notes.append(
                f"{how}, which spoils the scores; --set evaluate.lag={setting} aligns that"
            )
        elif lag:
            notes.append(f"{how}; scored after aligning that")
