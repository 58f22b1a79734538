"""The room network in PyTorch. Its maps are (maps, groups of bins, sources, frames)."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from mdld_sep.networks.room import BIN_FEATURES, MAPS, OUTPUTS
from mdld_sep.networks.stages import FOLD

CELL = FOLD, 2  # the groups of bins and the frames of a coarse cell
LEAK = 0.1  # of the last rectifier, whose few maps must not die


class Kernel(nn.Linear):
    """A convolution over 1 or 3 `groups`, and over three frames if they have a `step`.

    Its weights are a matrix, which Muon needs.
    """

    def __init__(self, inputs: int, outputs: int, groups: int = 1, step: int = 0) -> None:
        self.size, self.step = (groups, 3 if step else 1), step
        super().__init__(self.size[0] * self.size[1] * inputs, outputs)

    def forward(self, input: Tensor) -> Tensor:
        if self.size == (1, 1):
            mixed = torch.addmm(self.bias[:, None], self.weight, input.flatten(1))
            return mixed.reshape(self.out_features, *input.shape[1:])
        weight = self.weight.reshape(self.out_features, *self.size, -1).permute(0, 3, 1, 2)
        spacing = (self.size[0] // 2, self.step), (1, self.step or 1)
        by_source = functional.conv2d(input.permute(2, 0, 1, 3), weight, self.bias, 1, *spacing)
        return by_source.permute(1, 2, 0, 3)


class RoomRefiner(nn.Module):
    """Sources share its weights, and meet through the mean of their maps.

    It works at three scales: points, groups of FOLD bins, and coarse cells. Most weights and most
    of the reach are in the last, where they cost least.
    """

    def __init__(self, widths: tuple[int, ...], dilations: tuple[int, ...]) -> None:
        super().__init__()
        point, fine, coarse = widths
        cell = fine * CELL[0] * CELL[1]
        self.embed, self.gather = Kernel(len(MAPS), point), Kernel(point * FOLD, fine)
        self.facts, self.others = Kernel(len(BIN_FEATURES), fine), Kernel(fine, fine)
        self.before, self.after = Kernel(fine, fine, 3, 1), Kernel(fine, fine, 3, 1)
        self.all_frames, self.all_frames_out = Kernel(fine, coarse, 3), Kernel(coarse, fine)
        self.down, self.up = Kernel(cell, coarse), Kernel(coarse, cell)
        self.in_time = nn.ModuleList(Kernel(coarse, coarse, 1, x) for x in dilations)
        self.in_frequency = nn.ModuleList(Kernel(coarse, coarse, 3) for _ in dilations)
        self.means = nn.ModuleList(Kernel(coarse, coarse) for _ in ("bins", "sources", "frames"))
        self.scatter, self.last = Kernel(fine, point * FOLD), Kernel(point, point // 2)
        self.gate, self.rivals = Kernel(fine, point * FOLD), Kernel(point, point // 2)
        self.head = Kernel(point // 2, OUTPUTS)
        for parameter in self.head.parameters():
            nn.init.zeros_(parameter)
        nn.init.zeros_(self.gate.weight)
        nn.init.ones_(self.gate.bias)

    def forward(self, maps: Tensor, facts: Tensor) -> Tensor:
        """From (maps, FOLD, groups, sources, frames) and (bin features, groups, sources, 1)."""
        points = self.embed(maps).relu()
        fine = self.gather(points.flatten(0, 1)) + self.facts(facts)
        fine = fine + self.before(fine).relu()
        over_time = self.all_frames(fine.relu().mean(3, keepdim=True)).relu()
        fine = fine + self.others(fine.mean(2, keepdim=True)) + self.all_frames_out(over_time)

        width, groups, sources, frames = fine.shape
        cells = fine.reshape(width, groups // CELL[0], CELL[0], sources, frames // CELL[1], CELL[1])
        cells = cells.permute(0, 2, 5, 1, 3, 4)
        coarse = self.down(cells.flatten(0, 2))
        for index, layers in enumerate(zip(self.in_time, self.in_frequency, strict=True)):
            hidden = layers[0](coarse).relu()
            coarse = coarse + layers[1](hidden)
            for axis, layer in enumerate(self.means if index == 1 else (), 1):
                coarse = coarse + layer(hidden.mean(axis, keepdim=True))
        fine = fine + self.up(coarse).view(cells.shape).permute(0, 3, 1, 4, 5, 2).reshape(
            fine.shape
        )

        fine = fine + self.after(fine).relu()
        # The context says how far to trust each cue, which takes a product.
        gate, shift = (layer(fine).view(points.shape) for layer in (self.gate, self.scatter))
        points = torch.addcmul(shift, points, gate).relu()
        points = self.last(points) + self.rivals(points.mean(3, keepdim=True))
        outputs: Tensor = self.head(functional.leaky_relu(points, LEAK)).tanh()
        return outputs
