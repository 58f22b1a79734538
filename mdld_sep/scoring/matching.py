"""Making references and estimates comparable, and pairing them cheaply."""

import numpy as np

from mdld_sep.arrays import Floats, Integers


def to_mono(signal: Floats) -> Floats:
    """The (samples, 1) principal component of (samples, channels). A sum would lose anti-phase."""
    axis: Floats = np.linalg.eigh(signal.T @ signal)[1][:, -1:]
    return signal @ (-axis if axis.sum() < 0 else axis)


def match(references: Floats, estimates: Floats) -> tuple[Integers, Integers, float]:
    """The pairs of (sources, samples) that correlate best, and their summed squared correlation."""
    from scipy.optimize import linear_sum_assignment  # noqa: PLC0415 - slow to import

    lengths = np.outer(np.linalg.norm(references, axis=1), np.linalg.norm(estimates, axis=1))
    likeness = (references @ estimates.T / np.maximum(lengths, 1e-300)) ** 2
    # As a ratio in dB this is the SIR, whose mean is what BSS_EVAL's own matching maximises.
    decibels = np.log((likeness + 1e-12) / np.maximum(1 - likeness, 1e-12))
    rows, columns = linear_sum_assignment(decibels, maximize=True)
    return rows, columns, float(likeness[rows, columns].sum())


def cut(signals: list[Floats], samples: int, keep_ends: bool) -> list[Floats]:
    return [signal[-samples:] if keep_ends else signal[:samples] for signal in signals]


def ends_agree(references: list[Floats], estimates: list[Floats], samples: int) -> bool:
    """Whether signals of unequal length line up at their ends, as SiSEC's music sources do."""
    sides = [[to_mono(signal)[:, 0] for signal in side] for side in (references, estimates)]
    at_starts, at_ends = (
        match(*(np.array(cut(side, samples, keep_ends)) for side in sides))[2]
        for keep_ends in (False, True)
    )
    return at_ends > at_starts
