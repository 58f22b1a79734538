"""The networks of the `learned` method in PyTorch, and what every phase does with them."""

from typing import Any, TypeAlias

import torch
from torch import Tensor, nn
from torch.nn import functional

from mdld_sep.dsp.framing import sine_window
from mdld_sep.networks.stages import FOLD
from scripts.training.recipe import Design

Pair: TypeAlias = tuple[int, int]  # in time, and in frequency
MEMORY_STRIDE = 2  # frames between the taps that follow a held note


class Convolution(nn.Linear):
    """Over (sources, frames, groups, maps). Its weights are a matrix, which Muon needs."""

    def __init__(
        self, inputs: int, outputs: int, size: Pair, dilation: Pair, bias: bool = True
    ) -> None:
        super().__init__(size[0] * size[1] * inputs, outputs, bias)
        self.size, self.dilation = size, dilation
        self.padding = size[0] // 2 * dilation[0], size[1] // 2 * dilation[1]

    @property
    def kernel(self) -> Tensor:
        """(outputs, inputs, frames, groups)."""
        return self.weight.reshape(self.out_features, *self.size, -1).permute(0, 3, 1, 2)

    def forward(self, input: Tensor) -> Tensor:
        maps = input.permute(0, 3, 1, 2)
        maps = functional.conv2d(maps, self.kernel, self.bias, 1, self.padding, self.dilation)
        return maps.permute(0, 2, 3, 1)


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
        self.kernels = nn.ModuleList(
            Convolution(context, context, (3, 3), each) for each in self.dilations
        )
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
        for index, kernel in enumerate(self.kernels):
            hidden = hidden + kernel(hidden).relu()
            if index == 0:  # each source learns what the others look like
                hidden = hidden + self.exchange(hidden.mean(0, keepdim=True))
                if self.overall:
                    hidden = hidden + self.overall(hidden.mean(2, keepdim=True))
                if self.memory:
                    hidden = hidden + self.memory(hidden.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
        points = (points + self.scatter(hidden).reshape(points.shape)).relu()
        outputs: Tensor = self.head(points)
        return outputs.permute(0, 3, 1, 2)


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


def signal_to_error(estimates: list[Tensor], truth: Tensor, least_error: float = 3e-4) -> Tensor:
    """Each estimate's mean ratio in dB, levelling off at `least_error` and for silent sources."""
    energy = truth.flatten(1).square().sum(-1)
    floor = least_error * (energy + energy.mean() / 10)
    error = (torch.stack(estimates) - truth).flatten(2).square().sum(-1)
    return 10 * torch.log10((energy + floor) / (error + floor)).mean(-1)
