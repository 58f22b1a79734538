"""The networks of the `learned` method in PyTorch, and the cascade that joins them."""

import dataclasses
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from mdld_sep.mixing.panned_filter import prepare
from mdld_sep.rebuilding.refinement import FEATURES, FOLD, band_bins, describe, refine
from mdld_sep.rebuilding.wiener import wiener_step
from mdld_sep.settings.schema import WienerSettings
from mdld_sep.transforms.framing import hop_length, sine_window
from scripts.training.mixtures import Example
from scripts.training.recipe import Recipe, Shape


class Refiner(nn.Module):
    """One stage's network. Sources are its batch axis, so they share its weights.

    Each point is embedded alone. The convolutions, where the cost lies, see groups of FOLD
    bins, and what they find is added back to each point.
    """

    def __init__(self, shape: Shape, frame_ms: float, bandwidth_hz: float) -> None:
        super().__init__()
        self.frame_ms, self.bandwidth_hz = frame_ms, bandwidth_hz
        self.dilations = list(zip(shape.time_dilations, shape.frequency_dilations, strict=True))
        point, context = shape.point_width, shape.context_width
        self.embed = nn.Linear(FEATURES, point)
        self.gather = nn.Linear(point * FOLD, context)
        # 3 x 3 kernels, kept as matrices because that is what the Muon optimiser takes.
        self.kernels = nn.ModuleList(nn.Linear(9 * context, context) for _ in self.dilations)
        self.exchange = nn.Linear(context, context)
        self.scatter = nn.Linear(context, point * FOLD)
        self.head = nn.Linear(point, 2)
        nn.init.zeros_(self.head.weight)
        nn.init.zeros_(self.head.bias)

    def forward(self, maps: Tensor) -> Tensor:
        """(sources, frames, bins, FEATURES) to (sources, 2, frames, bins)."""
        points = self.embed(maps).relu()
        hidden = self.gather(points.reshape(*maps.shape[:2], maps.shape[2] // FOLD, -1))
        kernel: Any
        for index, (kernel, dilation) in enumerate(zip(self.kernels, self.dilations, strict=True)):
            change = functional.conv2d(
                hidden.permute(0, 3, 1, 2), as_kernel(kernel), kernel.bias, 1, dilation, dilation
            )
            hidden = hidden + change.permute(0, 2, 3, 1).relu()
            if index == 0:  # each source learns what the others look like
                hidden = hidden + self.exchange(hidden.mean(0, keepdim=True))
        points = (points + self.scatter(hidden).reshape(points.shape)).relu()
        outputs: Tensor = self.head(points)
        return outputs.permute(0, 3, 1, 2)


def as_kernel(layer: Any) -> Tensor:
    """A layer's matrix as an (outputs, inputs, 3, 3) convolution kernel."""
    weight: Tensor = layer.weight
    return weight.reshape(layer.out_features, 3, 3, -1).permute(0, 3, 1, 2)


def new_cascade(recipe: Recipe) -> nn.ModuleList:
    stages = zip(recipe.stages.frames_ms, recipe.stages.bandwidths_hz, strict=True)
    return nn.ModuleList(Refiner(recipe.network, *stage) for stage in stages)


def run_cascade(cascade: Any, example: Example, start: WienerSettings) -> list[Tensor]:
    """The (sources, samples) estimates of `wiener`, and then of each stage."""
    geometry = prepare(example.mixing, start.rank_tolerance)
    first = wiener_step(geometry, example.rate, start).apply(example.mixture)
    estimates = [torch.from_numpy(first)]
    # The package's arithmetic is typed for numpy, and runs on tensors just the same.
    minors: Any = torch.from_numpy(geometry.minors)
    geometry = dataclasses.replace(geometry, minors=minors)
    maps: Any
    change: Any
    for refiner in cascade:
        hop = hop_length(refiner.frame_ms, example.rate)
        window = torch.from_numpy(sine_window(hop)).float()
        frames = functional.pad(estimates[-1], (hop, hop)).unfold(-1, 2 * hop, hop) * window
        band = torch.fft.rfft(frames)[..., : band_bins(refiner.bandwidth_hz, hop, example.rate)]
        spectra: Any = torch.view_as_real(band).permute(0, 3, 1, 2).contiguous()
        # Gradients through the maps cost a third more time, and did not train better.
        maps, variances = describe(geometry, spectra.detach(), example.rate / 2 / hop, torch)
        outputs = refiner(torch.stack([each.expand(variances.shape) for each in maps], -1))
        change = refine(geometry, spectra, variances, outputs, torch)
        frames = torch.fft.irfft(torch.complex(change[:, 0], change[:, 1]), 2 * hop) * window
        estimates.append(estimates[-1] + (frames[:, 1:, :hop] + frames[:, :-1, hop:]).flatten(1))
    return estimates


def signal_to_error(estimates: list[Tensor], example: Example) -> Tensor:
    """Each estimate's mean ratio in dB, levelling off at 35 dB and for silent sources."""
    sources = torch.from_numpy(example.sources)
    energy = sources.square().sum(-1)
    floor = 3e-4 * energy + 3e-5 * energy.mean()
    error = (torch.stack(estimates) - sources).square().sum(-1)
    return 10 * torch.log10((energy + floor) / (error + floor)).mean(-1)
