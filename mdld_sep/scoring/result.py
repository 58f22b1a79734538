"""What scoring gives."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mdld_sep.core.arrays import Floats

MEASURES = ("sdr", "isr", "sir", "sar")
MORE_MEASURES = ("si_sdr", "sdr_gain", "si_sdr_gain")


def _no_values() -> Floats:
    return np.empty(0)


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
        What was done about lengths, silence and unmatched signals, and any lag or odd level.
    si_sdr : ndarray, shape (references,)
        The scale-invariant SDR.
    sdr_gain, si_sdr_gain : ndarray, shape (references,)
        How much higher these are than with the untouched mixture as the estimate.
    engine : {"mir_eval", "blocks"}
    windows : mapping of str to ndarray, shape (references, windows)
        With `window`, "sdr", "isr", "sir" and "sar" in each; NaN where any signal is silent.
    """

    sdr: Floats
    isr: Floats
    sir: Floats
    sar: Floats
    matches: tuple[int | None, ...]
    measures: Literal["sources", "images"]
    notes: tuple[str, ...]
    si_sdr: Floats = field(default_factory=_no_values)
    sdr_gain: Floats = field(default_factory=_no_values)
    si_sdr_gain: Floats = field(default_factory=_no_values)
    engine: Literal["mir_eval", "blocks"] = "mir_eval"
    windows: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def medians(self) -> dict[str, Floats]:
        """Each windowed measure's (references,) medians over the windows that have it."""
        return {
            key: np.array([median_of(row) for row in rows]) for key, rows in self.windows.items()
        }


def median_of(values: Sequence[float] | Floats) -> float:
    known = [value for value in values if not math.isnan(value)]
    return float(np.median(known)) if known else math.nan
