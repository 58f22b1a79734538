"""The only caller of mir_eval. Signals are (sources, samples, channels), matched in order."""

import warnings

import numpy as np

from mdld_sep.arrays import Floats


def bss_eval(references: Floats, estimates: Floats) -> dict[str, Floats]:
    """Each measure in dB for each source: image measures, or source measures for one channel."""
    from mir_eval import separation  # noqa: PLC0415 - takes most of a second to import

    with warnings.catch_warnings(), np.errstate(divide="ignore"):
        warnings.simplefilter("ignore", FutureWarning)  # it is deprecated, and so pinned below 0.9
        if references.shape[2] == 1:
            pair = _nudged(references)[..., 0], estimates[..., 0]
            sdr, sir, sar, _ = separation.bss_eval_sources(*pair, compute_permutation=False)
            return {"sdr": sdr, "sir": sir, "sar": sar}
        turn = _generic_rotation(references.shape[2])
        pair = _nudged(references @ turn), estimates @ turn
        sdr, isr, sir, sar, _ = separation.bss_eval_images(*pair, compute_permutation=False)
        return {"sdr": sdr, "isr": isr, "sir": sir, "sar": sar}


def _generic_rotation(channels: int) -> Floats:
    """Turning all channels alike changes no image measure.

    It rids mir_eval of what it cannot take: a silent channel, and channels that add up to zero.
    """
    return np.linalg.qr(np.random.default_rng(0).standard_normal((channels, channels)))[0]


def _nudged(references: Floats) -> Floats:
    """Move each sample by rounding error, since mir_eval fails on exactly dependent references."""
    return references * (1 + 1e-13 * np.random.default_rng(0).standard_normal(references.shape))
