"""The loss of one sweep, and its gradient with respect to the network's outputs.

The arithmetic after the network is the package's own, in numpy, so it is differentiated here.
"""

import numpy as np
from scipy import fft

from mdld_sep.arrays import Complexes, Floats
from mdld_sep.directional.gaussians import VARIANCE_FLOOR
from mdld_sep.directional.hermitian import adjoint
from mdld_sep.room.learned.evidence import View
from mdld_sep.room.learned.filters import by_block, inner, solve_adaptive
from mdld_sep.room.learned.spectrum import Spectrum, taper
from mdld_sep.room.learned.sweeps import MOST_CORRECTION, Choices
from mdld_sep.transforms.stft import stft_by_bin

_OTHER_BANDS = 0.15  # how much their error counts; at 1, the treble would hardly be learned
_ELSEWHERE = 0.5  # of the mean error; a source that is silent here has errors in other segments
_LEAST_ERROR = 1e-4  # of a source's energy


def energies(values: Floats) -> Floats:
    return np.asarray(np.einsum("sck,sck->s", values, values), float)


def loss_of(spectrum: Spectrum, truth: Floats, band: slice) -> tuple[float, Floats]:
    """The mean log error of the sources, and its gradient for the signals added to the band.

    `truth` has no row for the noise, whose error is the sum of the others'.
    """
    errors, energy = spectrum.values[: len(truth)] - truth, energies(truth)
    inside, floor = energies(errors[..., band]), _LEAST_ERROR * (energy + energy.mean() / 10)
    counted = inside + _OTHER_BANDS * (energies(errors) - inside) + floor + 1e-12
    counted += _ELSEWHERE * counted.mean()
    slopes = 2 / len(truth) * (1 / counted + _ELSEWHERE * (1 / counted).mean())
    gradient = np.zeros((*spectrum.values.shape[:2], band.stop - band.start), np.float32)
    weighted = errors[..., band] * slopes.astype(np.float32)[:, None, None] * taper(spectrum, band)
    gradient[: len(truth)] = fft.idct(weighted, n=gradient.shape[2], norm="ortho")
    return float(np.log(counted).mean()), gradient


def outputs_gradient(
    view: View, choices: Choices, steered: tuple[Complexes, Complexes], of_signals: Floats
) -> Floats:
    """(4, bins, sources, frames), back through `choices_of` and `change_of`."""
    mixture, covariances = view.mixture, view.covariances
    padded = np.pad(of_signals, ((0, 0), (0, 0), (0, mixture.samples - of_signals.shape[2])))
    of_change = stft_by_bin(padded, mixture.hop, mixture.hop) * np.float32(1 / mixture.hop)
    of_change[0] = of_change[0].real / 2  # the other bins stand for two
    of_change = adjoint(mixture.colouring)[:, None] @ of_change

    bins, blocks, _, channels, _ = covariances.local.shape
    local = choices.variances * choices.locality
    steady, rows = choices.variances - local, (bins, -1, of_change.shape[-1])
    pulled = adjoint(covariances.steady.reshape(bins, -1, channels)) @ (
        of_change * steady[:, :, None]
    ).reshape(rows)
    pulled += by_block(
        np.ascontiguousarray(adjoint(covariances.local.reshape(bins, blocks, -1, channels))),
        (of_change * local[:, :, None]).reshape(rows),
    )
    of_change -= solve_adaptive(covariances, steady, local, pulled)[:, None]
    of_steady, of_local = (inner(of_change, each) for each in steered)
    # The filter ignores a common factor, so scaling the variances to shares adds no term.
    of_logs = (of_steady + (of_local - of_steady) * choices.locality) * (
        choices.variances - VARIANCE_FLOOR
    )
    return np.array(
        [
            MOST_CORRECTION * of_logs,
            0.499 * (of_local - of_steady) * choices.variances,
            -inner(of_change, view.spectra),
            1.5 * inner(of_change, view.proposed),
        ]
    )
