"""The phase for rooms. Each example starts from what the locator and `wiener` really gave."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment
from torch import Tensor

import mdld_sep
from mdld_sep.arrays import Floats
from mdld_sep.errors import collect_warnings
from mdld_sep.networks import stages
from mdld_sep.networks.stages import band_bins
from mdld_sep.room.filter import relative_variances, solve_mixture, whitened_stft
from mdld_sep.room.refinement import MOST_CORRECTION, describe
from mdld_sep.transforms.framing import hop_length
from mdld_sep.transforms.stft import at_lower_rate
from scripts.rooms.scenes import RATE
from scripts.training.mixtures import Corpus
from scripts.training.network import analyse, new_cascade, signal_to_error, stacked, synthesise
from scripts.training.phase import Phase
from scripts.training.recipe import Recipe
from scripts.training.room_scenes import random_scene

FEATURES = stages.FEATURES["room"]
LOW_RATE = RATE // 2
_HOP = 256


@dataclass(frozen=True, eq=False)
class RoomExample:
    start: Floats  # (sources, channels, samples), which add up to the mixture
    truth: Floats  # the same shape and order


class _Shared(torch.autograd.Function):
    """v_j R_j Σ⁻¹ x for every source, with the package's solver in both directions."""

    @staticmethod
    def forward(ctx: Any, covariances: Tensor, variances: Tensor, pooled: Tensor) -> Tensor:
        solved = solve_mixture(covariances.numpy(), variances.numpy(), pooled.numpy())
        steered = torch.from_numpy(covariances.numpy() @ solved[:, None])
        ctx.save_for_backward(covariances, variances, steered)
        return steered * variances[:, :, None]

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> Any:
        covariances, variances, steered = (each.numpy() for each in ctx.saved_tensors)
        gradient = gradients[0].resolve_conj().contiguous().numpy()
        pulled = (covariances @ (gradient * variances[:, :, None])).sum(axis=1)
        of_pooled = solve_mixture(covariances, variances, pulled)
        of_variances = ((gradient - of_pooled[:, None]).conj() * steered).real.sum(axis=2)
        return None, torch.from_numpy(of_variances), torch.from_numpy(of_pooled)


class _PerBin(torch.autograd.Function):
    """Fixed (bins, C, C) matrices times (bins, sources, C, frames); numpy's is much the faster."""

    @staticmethod
    def forward(ctx: Any, matrices: Any, spectra: Tensor) -> Tensor:
        ctx.matrices = matrices[:, None]
        return torch.from_numpy(ctx.matrices @ spectra.contiguous().numpy())

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> Any:
        gradient = gradients[0].resolve_conj().contiguous().numpy()
        return None, torch.from_numpy(ctx.matrices.conj().swapaxes(-1, -2) @ gradient)


def run_room_cascade(cascade: Any, start: Floats) -> list[Tensor]:
    """The (sources, channels, samples) estimates at the start, and after each stage."""
    estimates, signal = [torch.from_numpy(start)], start.sum(axis=0)
    shared: Any = _Shared.apply
    per_bin: Any = _PerBin.apply
    for refiner in cascade:
        hop = hop_length(refiner.frame_ms, LOW_RATE)
        mixture = whitened_stft(
            signal, LOW_RATE, hop, band_bins(refiner.bandwidth_hz, hop, LOW_RATE)
        )
        spectra = analyse(estimates[-1], hop, len(mixture.hertz)).permute(3, 0, 1, 2).contiguous()
        view = describe(mixture, spectra.detach().numpy())
        features = [each.transpose(1, 2, 0) for each in view.features]
        outputs = refiner(stacked(features, features[0].shape)).permute(3, 0, 1, 2).contiguous()
        correction = MOST_CORRECTION * torch.tanh(outputs[:, :, 0] / MOST_CORRECTION)
        variances: Any = torch.from_numpy(view.variances) * torch.exp(correction)
        released = per_bin(mixture.whitening, spectra) * (0.5 + torch.tanh(outputs[:, :, 1:]))
        change = shared(
            torch.from_numpy(view.covariances), relative_variances(variances), released.sum(1)
        )
        change = per_bin(mixture.colouring, change - released)
        estimates.append(estimates[-1] + synthesise(change.permute(1, 2, 3, 0), hop))
    return estimates


def _ratios(cascade: Any, example: RoomExample) -> Tensor:
    return signal_to_error(
        run_room_cascade(cascade, example.start), torch.from_numpy(example.truth)
    )


def _separated_room(corpus: Corpus, seconds: float, seed: list[int]) -> Floats:
    """(2, sources, channels, samples): the start, and the truth in the same order."""
    rng = np.random.default_rng(seed)
    channels = int(rng.choice([2, 3, 4, 6, 8], p=[0.72, 0.1, 0.12, 0.03, 0.03]))
    count = int(rng.choice([2, 3, 4, 5], p=[0.22, 0.48, 0.26, 0.04]))
    kind = str(rng.choice(["at once", "in turns", "music"], p=[0.77, 0.13, 0.1]))
    count = min(count, 3) if kind == "in turns" else count
    scene = random_scene(corpus, (channels, count), seconds, kind, rng)
    changes = {"method": "wiener", "mixing": "convolutive", "blocks.threads": 1}
    with collect_warnings():
        start = mdld_sep.separate(
            scene.audio, RATE, count, settings=mdld_sep.load_settings(None, changes)
        ).sources
    likeness = scene.images.reshape(count, -1) @ start.reshape(count, -1).T
    order = linear_sum_assignment(likeness, maximize=True)[1]
    both = np.array([start[order], scene.images], np.float32).swapaxes(2, 3)
    return at_lower_rate(both, _HOP, _HOP // 2)


def room_phase(recipe: Recipe, corpus: Corpus, held_out: Corpus, work: Path, threads: int) -> Phase:
    data = recipe.data

    def room(number: int, validating: bool = False) -> Floats:
        path = work / f"room-{recipe.seed}-{validating:d}-{number}.npy"
        if not path.exists():
            seed = [recipe.seed, 2 + validating, number]
            made = _separated_room(held_out if validating else corpus, 2 * data.room_seconds, seed)
            np.save(path.with_suffix(".partial.npy"), made)
            path.with_suffix(".partial.npy").replace(path)
        stored: Floats = np.load(path)
        return stored

    def example(number: int) -> RoomExample:
        rng, samples = (
            np.random.default_rng([recipe.seed, 4, number]),
            round(data.room_seconds * LOW_RATE),
        )
        both = room(number % data.rooms)
        first = rng.integers(both.shape[-1] - samples + 1)
        return RoomExample(*np.ascontiguousarray(both[..., first : first + samples]))

    with ThreadPoolExecutor(threads) as pool:
        validation = list(
            pool.map(lambda n: RoomExample(*room(n, True)), range(data.validation_rooms))
        )
    return Phase(
        "room", recipe.room, new_cascade(recipe.room, FEATURES), example, validation, _ratios
    )
