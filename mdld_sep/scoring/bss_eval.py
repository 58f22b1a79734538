"""The only caller of mir_eval. Signals are (sources, samples, channels), matched in order.

A panned image has channels that are multiples of each other, so mir_eval solves a singular system.
The rounding noise of 16 or 24 bits usually keeps that in hand. Without it mir_eval may raise, or
be wrong by 30 dB. It is then given the same images in a form that it can take.
"""

import contextlib
import warnings
from typing import Any

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.scoring.blocks import Measures
from mdld_sep.scoring.correlations import ROUNDING, TOO_CLEAN

_MOST_IMBALANCE = 0.01


def _separation() -> Any:
    import mir_eval.separation  # noqa: PLC0415 - takes most of a second

    return mir_eval.separation


def has_mir_eval() -> bool:
    """Its separation module is due to be dropped."""
    try:
        return all(hasattr(_separation(), x) for x in ("bss_eval_images", "bss_eval_sources"))
    except ImportError:
        return False


def bss_eval(references: Floats, estimates: Floats) -> Measures:
    """Each measure in dB for each source: image measures, or source measures for one channel."""
    with warnings.catch_warnings(), np.errstate(divide="ignore"):
        warnings.simplefilter("ignore", FutureWarning)  # its separation module is deprecated
        if references.shape[2] == 1:
            return _measure(_nudged(references), estimates)
        if all(_components(image)[0][0] > TOO_CLEAN for image in references):
            # On a singular system its fallback is broken, and raises AttributeError.
            with contextlib.suppress(ValueError, AttributeError):
                measures = _measure(references, estimates)
                if _errors_add_up(measures, references, estimates):
                    return measures
        # Turning all channels alike changes no measure, and leaves none silent or in anti-phase.
        turn = np.linalg.qr(np.random.default_rng(0).standard_normal([references.shape[2]] * 2))[0]
        exact = np.array([_without_rounding(image) for image in references])
        return _measure(_nudged(exact @ turn), estimates @ turn)


def _measure(references: Floats, estimates: Floats) -> Measures:
    try:
        return _call(_separation(), references, estimates)
    except AttributeError as error:
        # Its `except` clause names what numpy no longer has, which hides whatever was raised.
        if isinstance(error.__context__, KeyboardInterrupt | SystemExit | MemoryError):
            raise error.__context__ from None
        raise


def _call(separation: Any, references: Floats, estimates: Floats) -> Measures:
    if references.shape[2] == 1:
        sdr, sir, sar, _ = separation.bss_eval_sources(references[..., 0], estimates[..., 0], False)
        return {"sdr": sdr, "sir": sir, "sar": sar}
    sdr, isr, sir, sar, _ = separation.bss_eval_images(references, estimates, False)
    return {"sdr": sdr, "isr": isr, "sir": sir, "sar": sar}


def _errors_add_up(measures: Measures, references: Floats, estimates: Floats) -> bool:
    """The three kinds of error are orthogonal, so their energies must add up to the whole."""
    sdr, isr, sir, sar = (10 ** (measures[key] / 10) for key in ("sdr", "isr", "sir", "sar"))
    true, found = np.sum(references**2, axis=(1, 2)), np.sum(estimates**2, axis=(1, 2))
    artefacts = found / (1 + sar)
    parts = true / isr + (found - artefacts) / (1 + sir) + artefacts
    return bool(
        np.all(np.abs(parts - true / sdr) <= _MOST_IMBALANCE * true / sdr + ROUNDING * true)
    )


def _components(image: Floats) -> tuple[Floats, Floats]:
    """The shares of energy along an image's principal axes, weakest first, and those axes."""
    _, lengths, axes = np.linalg.svd(image, full_matrices=False)
    return lengths[::-1] ** 2 / np.sum(lengths**2), axes[::-1]


def _without_rounding(image: Floats) -> Floats:
    shares, axes = _components(image)
    kept = axes[shares > ROUNDING]
    return image @ kept.T @ kept


def _nudged(references: Floats) -> Floats:
    """Move each sample by rounding error, so that no two rows of the system are exactly equal."""
    return references * (1 + 1e-13 * np.random.default_rng(0).standard_normal(references.shape))
