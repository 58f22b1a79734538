"""One sweep's filter and its loss in PyTorch. A test holds the filter to the package's own."""

import numpy as np
import torch
from scipy import fft
from torch import Tensor

from mdld_sep.core.arrays import Floats
from mdld_sep.separation.room.learned.evidence import View
from mdld_sep.separation.room.learned.spectrum import Spectrum, taper
from mdld_sep.separation.room.learned.sweeps import Choices
from scripts.training.network import synthesise

_OTHER_BANDS = 0.15  # how much their error counts; at 1, the treble would hardly be learned
_ELSEWHERE = 0.5  # of the mean error; a source that is silent here has errors in other segments
_LEAST_ERROR = 1e-4  # of a source's energy


def energies(values: Floats) -> Floats:
    return np.asarray(np.einsum("sck,sck->s", values, values), float)


def change_in_torch(view: View, choices: Choices) -> Tensor:
    """As `sweeps.change_of`, for `choices` that are tensors."""
    variances, locality, released, accepted = map(torch.as_tensor, vars(choices).values())
    steady, local = map(torch.from_numpy, (view.covariances.steady, view.covariances.local))
    blocks = local.shape[1]
    of_local = (variances * locality).to(steady.dtype)
    of_steady = variances - of_local
    shared = torch.from_numpy(view.spectra) * released[:, :, None]
    shared = shared - torch.from_numpy(view.proposed) * accepted[:, :, None]

    by_block = of_local.reshape(*of_local.shape[:2], blocks, -1)
    total = torch.einsum("bst,bsij->btij", of_steady, steady)
    total = total + torch.einsum("bskt,bksij->bktij", by_block, local).flatten(1, 2)
    solved = torch.linalg.solve(total, shared.sum(1).transpose(1, 2)[..., None])[..., 0]
    steered = torch.einsum("bksij,bktj->bsikt", local, solved.unflatten(1, (blocks, -1)))
    change = torch.einsum("bsij,btj->bsit", steady, solved) * of_steady[:, :, None] - shared
    change = change + steered.flatten(3) * of_local[:, :, None]
    coloured = torch.from_numpy(view.mixture.colouring)[:, None] @ change
    return synthesise(coloured.movedim(0, -1), view.mixture.hop)[
        ..., : view.band.stop - view.band.start
    ]


def loss_of(spectrum: Spectrum, truth: Floats, band: slice) -> tuple[float, Floats]:
    """The mean log error of the sources, and its gradient for the signals added to the band.

    `truth` has no row for the noise, whose error is the sum of the others'.
    """
    errors, energy = spectrum.values[: len(truth)] - truth, energies(truth)
    inside = torch.tensor(errors[..., band], requires_grad=True)
    others = _OTHER_BANDS * (energies(errors) - energies(errors[..., band]))
    fixed = others + _LEAST_ERROR * (energy + energy.mean() / 10) + 1e-12
    counted = inside.double().square().sum((1, 2)) + torch.from_numpy(fixed)
    loss = (counted + _ELSEWHERE * counted.mean()).log().mean()
    of_band = torch.autograd.grad(loss, inside)[0].numpy() * taper(spectrum, band)
    # PyTorch has no cosine transform. It is orthonormal, so its inverse takes a gradient back.
    gradient = np.zeros((*spectrum.values.shape[:2], band.stop - band.start), np.float32)
    gradient[: len(truth)] = fft.idct(of_band, n=gradient.shape[2], norm="ortho")
    return loss.item(), gradient
