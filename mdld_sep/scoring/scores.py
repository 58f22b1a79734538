"""Scores for whatever a user has: any order, silent signals, unequal lengths or counts."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.errors import InputError
from mdld_sep.limits import MAX_CHANNELS, MAX_REFERENCES
from mdld_sep.scoring.bss_eval import bss_eval
from mdld_sep.scoring.matching import cut, ends_agree, match, to_mono
from mdld_sep.settings.schema import EvaluateSettings

MEASURES = ("sdr", "isr", "sir", "sar")
_FILTER_TAPS = 512  # of BSS_EVAL's allowed distortion


@dataclass(frozen=True, eq=False)
class Scores:
    """BSS_EVAL v3 measures in dB, one for each reference, in the references' order.

    Attributes
    ----------
    sdr, isr, sir, sar : ndarray, shape (references,)
        NaN for a reference that is silent or got no estimate. `isr` is NaN for source measures.
    matches : tuple of int or None
        The index of each reference's estimate.
    measures : {"sources", "images"}
    notes : tuple of str
        What was done about lengths, silence and unmatched signals.
    """

    sdr: Floats
    isr: Floats
    sir: Floats
    sar: Floats
    matches: tuple[int | None, ...]
    measures: Literal["sources", "images"]
    notes: tuple[str, ...]


def score(
    references: dict[str, Floats], estimates: dict[str, Floats], settings: EvaluateSettings
) -> Scores:
    """Score signals of (samples,) or (samples, channels), by the names that notes should use."""
    notes: list[str] = []
    truths, guesses = _equal_lengths(_checked(references), _checked(estimates), settings, notes)
    truths, guesses = _audible(truths, "reference", notes), _audible(guesses, "estimate", notes)
    sides = [list(truths.values()), list(guesses.values())]
    monos = [np.array([to_mono(signal) for signal in side]) for side in sides]
    rows, columns, _ = match(monos[0][..., 0], monos[1][..., 0])
    images = _as_images(sides[0], sides[1], settings, notes)
    truth, guess = [np.array(side) for side in sides] if images else monos
    # A reference with no estimate still counts as interference, so it stands in for its own.
    ordered = truth.copy()
    ordered[rows] = guess[columns]
    measured = bss_eval(truth, ordered)

    pairs = {list(truths)[r]: list(guesses)[c] for r, c in zip(rows, columns, strict=True)}
    notes += [f"no estimate is left for {name}; not scored" for name in truths if name not in pairs]
    notes += [f"{name} matches no reference" for name in guesses if name not in pairs.values()]
    table = np.full((len(MEASURES), len(references)), np.nan)
    places = [list(references).index(name) for name in pairs]
    for measure, values in measured.items():
        table[MEASURES.index(measure), places] = values[rows]
    matches = [list(estimates).index(pairs[name]) if name in pairs else None for name in references]
    sdr, isr, sir, sar = table
    kind: Literal["sources", "images"] = "images" if images else "sources"
    return Scores(sdr, isr, sir, sar, tuple(matches), kind, tuple(notes))


def _checked(signals: dict[str, Floats]) -> dict[str, Floats]:
    if not 1 <= len(signals) <= MAX_REFERENCES:
        raise InputError(f"each side needs 1 to {MAX_REFERENCES} signals, not {len(signals)}")
    checked = {}
    for name, signal in signals.items():
        checked[name] = np.asarray(signal[:, None] if signal.ndim == 1 else signal, dtype=float)
        if checked[name].ndim != 2 or not 1 <= checked[name].shape[1] <= MAX_CHANNELS:
            raise InputError(f"{name} must be (samples, 1 to {MAX_CHANNELS}), not {signal.shape}")
        if not np.isfinite(signal).all():
            raise InputError(f"{name} has NaN or infinite samples; repair it or export it again")
    return checked


def _equal_lengths(
    references: dict[str, Floats],
    estimates: dict[str, Floats],
    settings: EvaluateSettings,
    notes: list[str],
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    sounding = [[x for x in side.values() if x.any()] for side in (references, estimates)]
    if not all(sounding):
        return references, estimates  # `_audible` says so
    lengths = [len(signal) for side in sounding for signal in side]
    shortest, longest = min(lengths), max(lengths)
    if shortest < max(_FILTER_TAPS, longest * (1 - settings.length_tolerance)):
        raise InputError(
            f"lengths of {shortest} to {longest} samples are too short or too far apart to score; "
            "check the folders, or raise evaluate.length_tolerance"
        )
    if shortest == longest:
        return references, estimates
    ends = ends_agree(sounding[0], sounding[1], shortest)
    notes.append(f"lengths differ; scored the {'last' if ends else 'first'} {shortest} samples")
    first, second = (
        dict(zip(side, cut(list(side.values()), shortest, ends), strict=True))
        for side in (references, estimates)
    )
    return first, second


def _audible(signals: dict[str, Floats], side: str, notes: list[str]) -> dict[str, Floats]:
    audible = {name: signal for name, signal in signals.items() if signal.any()}
    if not audible:
        raise InputError(f"every {side} is silent, so there is nothing to score")
    notes += [f"{name} is silent; left out" for name in signals if name not in audible]
    return audible


def _as_images(
    references: list[Floats], estimates: list[Floats], settings: EvaluateSettings, notes: list[str]
) -> bool:
    layouts = {signal.shape[1] for signal in references + estimates}
    if settings.measures == "sources" or 1 in layouts:
        return False
    if len(layouts) > 1:
        notes.append("the channel counts differ, so these are source measures")
        return False
    if len(references) * max(layouts) > settings.most_image_channels:
        notes.append(
            f"image measures of {len(references)} sources in {max(layouts)} channels take minutes "
            "and gigabytes, so these are source measures; see evaluate.most_image_channels"
        )
        return False
    return True
