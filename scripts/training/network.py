"""The networks of the `learned` method in PyTorch, and what every course does with them."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from mdld_sep.rebuilding.refinement import FOLD
from mdld_sep.transforms.framing import sine_window
from scripts.training.recipe import Design

MEMORY_STRIDE = 2  # frames between the taps that follow a held note


class Refiner(nn.Module):
    """One stage's network. Sources are its batch axis, so they share its weights.

    Each point is embedded alone. The convolutions, where the cost lies, see groups of FOLD
    bins, and what they find is added back to each point.
    """

    def __init__(self, shape: Design, stage: int, features: int) -> None:
        super().__init__()
        self.frame_ms, self.bandwidth_hz = shape.frames_ms[stage], shape.bandwidths_hz[stage]
        self.dilations = list(zip(shape.time_dilations, shape.frequency_dilations, strict=True))
        point, context = shape.point_width, shape.context_width
        self.embed = nn.Linear(features, point)
        self.gather = nn.Linear(point * FOLD, context)
        # 3 x 3 kernels, kept as matrices because that is what the Muon optimiser takes.
        self.kernels = nn.ModuleList(nn.Linear(9 * context, context) for _ in self.dilations)
        self.exchange = nn.Linear(context, context)
        self.scatter = nn.Linear(context, point * FOLD)
        self.head = nn.Linear(point, 2)
        self.overall = nn.Linear(context, context) if shape.overall else None
        self.reach, taps = MEMORY_STRIDE * shape.memories[stage], 2 * shape.memories[stage] + 1
        self.memory = None
        if self.reach:
            self.memory = nn.Conv2d(
                context, context, (taps, 1), 1, (self.reach, 0), (MEMORY_STRIDE, 1), context
            )
        for layer in filter(None, (self.head, self.memory)):  # so that they start as no change
            for parameter in layer.parameters():
                nn.init.zeros_(parameter)

    def forward(self, maps: Tensor) -> Tensor:
        """(sources, frames, bins, features) to (sources, 2, frames, bins)."""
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
                if self.overall:
                    hidden = hidden + self.overall(hidden.mean(2, keepdim=True))
                if self.memory:
                    hidden = hidden + self.memory(hidden.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
        points = (points + self.scatter(hidden).reshape(points.shape)).relu()
        outputs: Tensor = self.head(points)
        return outputs.permute(0, 3, 1, 2)


def as_kernel(layer: Any) -> Tensor:
    """A layer's matrix as an (outputs, inputs, 3, 3) convolution kernel."""
    weight: Tensor = layer.weight
    return weight.reshape(layer.out_features, 3, 3, -1).permute(0, 3, 1, 2)


def new_cascade(design: Design, features: int) -> nn.ModuleList:
    return nn.ModuleList(Refiner(design, stage, features) for stage in range(len(design.frames_ms)))


def stacked(maps: list[Any], shape: tuple[int, ...]) -> Tensor:
    """Maps that broadcast to (sources, frames, bins), as a network takes them."""
    return torch.stack([torch.as_tensor(each).expand(shape) for each in maps], -1)


def analyse(signal: Tensor, hop: int, bins: int) -> Tensor:
    """The package's STFT as complex (..., frames, bins), of a whole number of hops."""
    frames = functional.pad(signal, (hop, hop)).unfold(-1, 2 * hop, hop)
    spectra: Tensor = torch.fft.rfft(frames * torch.from_numpy(sine_window(hop)).float())
    return spectra[..., :bins]


def synthesise(spectra: Tensor, hop: int) -> Tensor:
    frames: Tensor = torch.fft.irfft(spectra, 2 * hop) * torch.from_numpy(sine_window(hop)).float()
    return (frames[..., 1:, :hop] + frames[..., :-1, hop:]).flatten(-2)


def signal_to_error(estimates: list[Tensor], truth: Tensor) -> Tensor:
    """Each estimate's mean ratio in dB, levelling off at 35 dB and for silent sources."""
    energy = truth.flatten(1).square().sum(-1)
    floor = 3e-4 * energy + 3e-5 * energy.mean()
    error = (torch.stack(estimates) - truth).flatten(2).square().sum(-1)
    return 10 * torch.log10((energy + floor) / (error + floor)).mean(-1)
