"""Train the joiner, on the places that the locator really proposes."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.dsp.onsets import Onsets
from mdld_sep.dsp.stft import power_of, stft_by_bin
from mdld_sep.dsp.workers import start_workers
from mdld_sep.networks.loading import Networks
from mdld_sep.networks.small import Weights, load_small
from mdld_sep.separation.room.locating.excerpt import Excerpt
from mdld_sep.separation.room.locating.fitting import first_fit
from mdld_sep.separation.room.locating.proposing import (
    Candidates,
    joiner_inputs,
    listener,
    shortlist,
)
from mdld_sep.separation.room.tracking.cues import place_statistics
from mdld_sep.separation.room.tracking.joining import LAYERS, joiner_odds
from scripts.training.counter import ROOM, Standardiser, candidates_in, others_of, padded
from scripts.training.people import Gathering, random_gathering
from scripts.training.recipe import Small
from scripts.training.small import (
    cached_examples,
    descend,
    new_layers,
    save_weights,
    trainable,
    trained_so_far,
)
from scripts.training.voices import Sounds

_MEMBERS = 3
_PURE, _OWN_SHARE = 0.7, 0.06  # of a further place's energy, and of its talker's that it leads


def judged_places(
    scene: Gathering,
    found: tuple[Candidates, Onsets, Floats],
    networks: Networks,
    rng: np.random.Generator,
) -> list[Floats]:
    """The joiner's inputs; and each place's owner, purity, and whether it is needed or noise."""
    candidates, onsets, gains = found
    at_least = len(scene.images) if rng.random() < 0.5 else 1  # as with -n
    places = shortlist(candidates, at_least, networks.small("counter"), rng.uniform(-4, -1.5))
    with start_workers(1) as workers:
        fit = first_fit(scene.audio, scene.rate, (places.paths, onsets), ROOM, workers)
    assigned, statistics, parts = listener(fit, scene.rate, ROOM), [], []
    truth = np.concatenate([scene.images, scene.noise[None]]) * gains[:, None]
    for stretch in Excerpt(scene.audio, scene.rate).stretches(gains):
        assignment, own, truth = assigned(stretch), *np.split(truth, [stretch.shape[1]], axis=2)
        statistics.append(place_statistics(assignment, scene.rate, networks.small("speakers")))
        powers = power_of(stft_by_bin(own, fit.mixture.hop))[8:]
        # Each point counts by its amplitude, and belongs to the sources by their power.
        counts = powers / (powers.sum(axis=1, keepdims=True) + TINY) ** 0.5
        parts.append(assignment.posteriors[8:].transpose(2, 1, 0) @ counts.transpose(2, 0, 1))
    return padded(*joiner_inputs(places, fit, statistics), *_labels(np.concatenate(parts)))


def _labels(caught: Floats) -> list[Floats]:
    """From how much of each source, and last of the noise, is in (frames, places, sources + 1)."""
    totals = caught.sum(axis=0) + TINY
    is_noise = totals[:, -1] > 0.55 * totals.sum(axis=1)
    totals = totals[:, :-1]
    owners, purity = totals.argmax(axis=1), totals.max(axis=1) / totals.sum(axis=1)
    own = caught[:, np.arange(len(owners)), owners]
    leads = own > 0.5 * caught.sum(axis=1)[:, owners]
    share = (own * leads).sum(axis=0) / totals.sum(axis=0)[owners]
    needed = ((purity > _PURE) & (share > _OWN_SHARE)) | is_noise
    shares = totals / totals.sum(axis=0) * totals / totals.sum(axis=1, keepdims=True)
    for place, source in zip(
        *linear_sum_assignment(shares * ~is_noise[:, None], True), strict=True
    ):
        if not is_noise[place] and totals[place, source] > 0.6 * totals[place].max():
            needed[place], owners[place] = True, source
    return [x.astype(np.float32) for x in (owners, purity, needed, is_noise)]


def _example(sounds: Sounds, networks: Networks, rng: np.random.Generator) -> list[Floats]:
    scene = random_gathering(sounds, rng)
    return judged_places(scene, candidates_in(scene), networks, rng)


def train_joiner(
    design: Small,
    sounds: tuple[Sounds, Sounds],
    seed: int,
    work: Path,
    threads: int,
    start: Path | None = None,
) -> None:
    examples = cached_examples(
        lambda rng: _example(sounds[0], trained_so_far(work), rng),
        design.examples,
        [seed, 0],
        work,
        threads,
    )
    fit_committee(examples, design, seed, work, load_small(start, start) if start else None)


def fit_committee(
    examples: list[Any], design: Small, seed: int, work: Path, start: Weights | None
) -> None:
    members = []
    for number in range(_MEMBERS):
        (folder := work / f"member-{number}").mkdir(exist_ok=True)
        torch.manual_seed(seed + number)
        own = {name: values[number] for name, values in start.items()} if start else None
        members.append(fit_joiner(examples, design, folder, own))
    committee = {name: torch.stack([each[name] for each in members]) for name in members[0]}
    save_weights(committee, work / "weights" / "joiner.npz", np.float32)


def fit_joiner(examples: list[Any], design: Small, work: Path, start: Weights | None) -> Any:
    present, each, pairs = examples[:3]
    of_each = Standardiser(each[present > 0])
    of_pairs = Standardiser(pairs[others_of(present)[..., 0] > 0])
    width = design.width
    shapes = {"each": (each.shape[-1], width), "pairs": (pairs.shape[-1], width)}
    for n in range(LAYERS):
        shapes |= {f"ends_{n}": (width, width), f"node_{n}": (3 * width, width)}
        shapes[f"edge_{n}"] = 2 * width, width
    weights = new_layers(shapes | {"head": (width, 2), "pair_head": (width, 1)})
    if start:
        weights = trainable(of_pairs.unfolded(of_each.unfolded(start, "each"), "pairs"))
    by_size = present.sum(1).argsort()

    def as_stored() -> Any:
        return of_pairs.folded(of_each.folded(weights, "each"), "pairs")

    def batch_loss() -> Any:
        """Examples of like size, so that little is spent on padding."""
        middle = torch.randint(len(by_size), (1,))
        chosen = by_size[(middle + torch.randint(-200, 200, (design.batch,))).abs() % len(by_size)]
        size = int(present[chosen].sum(1).max())
        here, own, both, owners, purity, needed, noise = (x[chosen, :size] for x in examples)
        others = others_of(here)
        both = of_pairs.shaken(both[:, :, :size], 0.12)
        odds: Any = joiner_odds(of_each.shaken(own, 0.18), both, others, as_stored(), torch)
        counts = torch.where(needed > 0, 1, purity**4 / 2) * (1 - noise)  # a scrap has no one owner
        counts = others[..., 0] * counts[:, None] * counts[..., None] / here.sum(1)[:, None, None]
        same = (owners[:, None] == owners[..., None]).float()
        total = 2 * cross_entropy(odds[1], same, counts, reduction="sum")
        total += cross_entropy(
            odds[0], torch.stack([needed, noise], -1), here[..., None], reduction="sum"
        )
        return total / design.batch

    descend(weights, lambda: batch_loss() + batch_loss(), design, work)
    return as_stored()
