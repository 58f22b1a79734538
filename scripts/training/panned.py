"""The phases for panned mixes: the band below the split, its bass, and the treble."""

import copy
import dataclasses
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from mdld_sep.core.settings import load_settings
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.stft import stft
from mdld_sep.networks import stages
from mdld_sep.networks.stages import band_bins
from mdld_sep.separation.panned import treble
from mdld_sep.separation.panned.filter import Geometry, inner, prepare
from mdld_sep.separation.panned.refinement import band_hertz, describe, refine
from mdld_sep.separation.panned.wiener import wiener_step
from scripts.training.export import start_from
from scripts.training.mixtures import Corpus, Example, random_example
from scripts.training.network import analyse, new_cascade, signal_to_error, stacked, synthesise
from scripts.training.phase import Phase
from scripts.training.recipe import ContinuedPhase, Recipe
from scripts.training.slimming import split_kernels

START = load_settings().wiener
FEATURES = stages.FEATURES["stage"]
LOW_RATE = 8000
_ALIKE = 1e-6  # a difference from the teacher that is too small to matter
_LOW_BAND_ERROR = 0.003  # of a source's energy; treble errors far below this do not show


def panned_phase(recipe: Recipe, corpus: Corpus, held_out: Corpus) -> Phase:
    cascade = new_cascade(recipe.panned, FEATURES)
    examples = _examples(recipe, corpus, held_out, lambda number: (number % 5 in (0, 2), LOW_RATE))
    return Phase("stage", recipe.panned, cascade, *examples, _panned_ratios)


def bass_phase(recipe: Recipe, corpus: Corpus, held_out: Corpus, whole: Path) -> Phase:
    """It follows the panned phase, whose stages are in `whole`."""
    cascade = new_cascade(recipe.panned, FEATURES)
    start_from(cascade, whole)
    added = _bass_stages(cascade, recipe.bass)
    cascade.requires_grad_(False).extend(added)
    recipe = _with_seconds(recipe, recipe.bass.seconds)
    examples = _examples(recipe, corpus, held_out, lambda number: (number % 5 == 0, LOW_RATE))
    return Phase("stage", recipe.bass, cascade, *examples, _panned_ratios, "bass")


def slim_phase(recipe: Recipe, corpus: Corpus, held_out: Corpus, whole: Path) -> Phase:
    """It follows the bass phase, whose stages are in `whole`, and learns to give what they do."""
    cascade: Any = new_cascade(recipe.panned, FEATURES)
    own = recipe.slim
    start_from(cascade.extend(_bass_stages(cascade, recipe.bass)), whole)
    recipe = _with_seconds(recipe, own.seconds)
    example, validation = _examples(recipe, corpus, held_out, lambda n: (n % 3 == 0, LOW_RATE))
    teacher = copy.deepcopy(cascade.requires_grad_(False))
    least_hz = min(own.least_bandwidth_hz, max(recipe.panned.bandwidths_hz))
    wide = [each.requires_grad_() for each in cascade if each.bandwidth_hz >= least_hz]
    split_kernels(
        wide, own.width, lambda: [run_cascade(cascade, example(n)) for n in range(own.mixtures)]
    )
    return Phase("stage", own, cascade, example, validation, partial(_likeness, teacher), "slim")


def _likeness(teacher: Any, cascade: Any, example: Example) -> Tensor:
    """How near each stage's estimates are to the teacher's, in dB."""
    pairs = zip(run_cascade(cascade, example), run_cascade(teacher, example), strict=True)
    return torch.cat([signal_to_error([ours], theirs, _ALIKE) for ours, theirs in pairs])


def _bass_stages(cascade: Any, bass: ContinuedPhase) -> list[Any]:
    added = [copy.deepcopy(cascade[number - 1]) for number in bass.copies_of]
    for refiner, *shape in zip(added, bass.frames_ms, bass.bandwidths_hz, strict=True):
        refiner.frame_ms, refiner.bandwidth_hz = shape
    return added


def _with_seconds(recipe: Recipe, seconds: float) -> Recipe:
    return dataclasses.replace(recipe, data=dataclasses.replace(recipe.data, seconds=seconds))


def treble_phase(recipe: Recipe, corpus: Corpus, held_out: Corpus) -> Phase:
    def kind(number: int) -> tuple[bool, int]:
        return number % 4 == 0, (16_000, 44_100, 44_100, 16_000, 16_000, 44_100, 44_100, 44_100)[
            number % 8
        ]

    examples = _examples(recipe, corpus, held_out, kind)
    return Phase(
        "treble", recipe.treble, new_cascade(recipe.treble, FEATURES), *examples, treble_ratios
    )


def _examples(
    recipe: Recipe, corpus: Corpus, held_out: Corpus, kind: Callable[[int], tuple[bool, int]]
) -> tuple[Callable[[int], Example], list[Example]]:
    """`kind` says whether a mixture is of speech, and its rate."""

    def example(number: int, validating: bool = False) -> Example:
        rng, (speech, rate) = np.random.default_rng([recipe.seed, validating, number]), kind(number)
        while True:
            made = random_example(
                held_out if validating else corpus, speech, recipe.data.seconds, rate, rng
            )
            if np.linalg.cond(made.mixing) * START.rank_tolerance < 1:
                return made

    return example, [example(n, True) for n in range(recipe.data.validation_mixtures)]


def _for_torch(geometry: Geometry) -> Geometry:
    """The package's arithmetic is typed for numpy, and runs on tensors just the same."""
    minors: Any = torch.from_numpy(geometry.minors)
    return dataclasses.replace(geometry, minors=minors)


def _change(refiner: Any, geometry: Geometry, state: Any, spectra: Any, hertz: Any) -> Any:
    # Gradients through the maps cost a third more time, and did not train better.
    hertz = torch.from_numpy(hertz)
    maps, variances = describe(geometry, spectra, hertz, torch)
    return refine(geometry, state, variances, refiner(stacked(maps, variances.shape)), torch)


def run_cascade(cascade: Any, example: Example) -> list[Tensor]:
    """The (sources, samples) estimates of `wiener`, and then of each stage."""
    geometry = prepare(example.mixing, START.rank_tolerance)
    first = wiener_step(geometry, example.rate, START).apply(example.mixture)
    estimates, geometry = [torch.from_numpy(first)], _for_torch(geometry)
    for refiner in cascade:
        hop = hop_length(refiner.frame_ms, example.rate)
        hertz = band_hertz(band_bins(refiner.bandwidth_hz, hop, example.rate), hop, example.rate)
        band = analyse(estimates[-1], hop, len(hertz))
        spectra = torch.view_as_real(band).permute(0, 3, 1, 2).contiguous()
        change = _change(refiner, geometry, spectra, spectra.detach(), hertz)
        estimates.append(estimates[-1] + synthesise(torch.complex(change[:, 0], change[:, 1]), hop))
    return estimates


def _panned_ratios(cascade: Any, example: Example) -> Tensor:
    return signal_to_error(run_cascade(cascade, example), torch.from_numpy(example.sources))


def treble_ratios(cascade: Any, example: Example) -> Tensor:
    """A mean of two ratios: each source's, as it shows in the whole band, and the top band's."""
    rate, split_hz = example.rate, cascade[0].bandwidth_hz
    geometry, hop = (
        prepare(example.mixing, START.rank_tolerance),
        hop_length(cascade[0].frame_ms, rate),
    )
    edges = treble.cell_edges(split_hz, hop, rate)
    hertz, whole = treble.cell_hertz(edges, hop, rate), stft(example.sources, hop)
    mixture, truth = stft(example.mixture, hop)[..., edges[0] :], whole[..., edges[0] :]
    roots: Any = treble.cell_roots(mixture, edges)
    states: list[Any] = [torch.from_numpy(treble.first_filters(geometry, roots, START))]
    roots, geometry = torch.from_numpy(roots), _for_torch(geometry)
    for refiner in cascade:
        spectra = treble.through(states[-1].detach(), roots)
        states.append(states[-1] + _change(refiner, geometry, states[-1], spectra, hertz))

    # A filter's error follows from each cell's moments, so no bin need be filtered.
    crossed = np.stack([treble.cell_means(inner(truth, x[None]), edges) for x in mixture], 1)
    cross, widths = torch.from_numpy(crossed), torch.from_numpy(np.diff(edges)).float()
    power = torch.from_numpy(treble.cell_means(inner(truth, truth), edges)).sum(1) * widths
    energy, top = (
        torch.from_numpy(inner(whole, whole).sum((1, 2))),
        torch.from_numpy(hertz >= 2 * split_hz),
    )
    top = top if top.any() else ~top
    floor, top_floor = (
        _LOW_BAND_ERROR * energy + 3e-5 * energy.mean(),
        1e-3 * power[:, top].sum() + 1e-7 * energy.sum(),
    )
    ratios = []
    for state in states:
        made: Any = treble.through(state, roots)
        error = (power + (made.square() - 2 * state * cross).sum((1, 2)) * widths).clamp(min=0)
        each = torch.log10((energy + floor) / (error.sum(1) + floor)).mean()
        pooled = torch.log10((power[:, top].sum() + top_floor) / (error[:, top].sum() + top_floor))
        ratios.append(7 * each + 3 * pooled)
    return torch.stack(ratios)
