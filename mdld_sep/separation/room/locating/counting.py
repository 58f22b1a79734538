"""Source counting: a small network tells direct paths from reflections, noise and duplicates.

A tiny network judges each path from the features below. `make train` fits it on simulated rooms,
and a change to any feature needs that again.
"""

import itertools

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.dsp.onsets import Onsets
from mdld_sep.networks.small import Weights, dense
from mdld_sep.separation.room.locating.paths import Paths, claims, closeness, fit_of

MOST_CANDIDATES = 18
_USUAL_CANDIDATES = 9
_BANDS = 8
_REFLECTION_LAG_FRAMES = 3  # frames by which a reflection's onsets may follow its source's


def path_features(paths: Paths, onsets: Onsets, strong: Onsets) -> tuple[Floats, Floats]:
    """(paths, features) of each path, and (paths, paths, features) of each beside another."""
    (bins, channels, frames), count = onsets.points.shape, len(paths.delays_ms)
    # A talker is heard in all bands at once, so its evidence in odd and in even bands agrees.
    edges = np.linspace(0, bins, _BANDS + 1).astype(int)
    bands = np.array([_excess(paths, onsets, slice(*x)) for x in itertools.pairwise(edges)])
    odd, even = _unit(bands[::2].sum(axis=0)), _unit(bands[1::2].sum(axis=0))
    band_agreement = odd @ even.T + even @ odd.T
    frame_scores = bands.sum(axis=0) / np.sqrt((onsets.weights**2).sum(axis=0) + 1)

    positive = _coverage_features(paths, strong) | _lead_features(frame_scores)
    logs = np.log(np.maximum(list(positive.values()), 0) + 1e-3).T
    rank = np.log1p(np.arange(count))
    sizes = np.log([channels, frames / 300, bins / 470])
    of_the_scene = np.tile([*sizes, *logs[:, :6].max(axis=0)], (count, 1))
    each = [logs, logs - logs.max(axis=0), band_agreement.diagonal() / 2, rank, of_the_scene]

    bursts = _unit(np.maximum(frame_scores, 0))
    co_activity = [
        bursts @ np.roll(bursts, lag, axis=1).T for lag in range(-1, _REFLECTION_LAG_FRAMES)
    ]
    distances = np.log(np.maximum(list(_distance_features(paths).values()), 0) + 0.01)
    pairs = [*co_activity, band_agreement, *distances]
    return np.column_stack(each).astype(np.float32), np.stack(pairs, axis=-1).astype(np.float32)


def _excess(paths: Paths, onsets: Onsets, bins: slice) -> Floats:
    """(paths, frames): how much better than the others each fits these bins."""
    fits = fit_of(closeness(paths.vectors[bins], onsets.points[bins]), onsets.points.shape[1])
    excess = (fits - fits.mean(axis=1, keepdims=True)) * onsets.weights[bins, None]
    return np.asarray(excess.sum(axis=0))


def _coverage_features(paths: Paths, strong: Onsets) -> dict[str, Floats]:
    """How much of the strong onsets each path explains, and how closely."""
    near = closeness(paths.vectors, strong.points)
    fits, total = fit_of(near, strong.points.shape[1]), strong.weights.sum() + TINY
    weighted = (fits * strong.weights[:, None]).swapaxes(0, 1).reshape(len(paths.delays_ms), -1)
    so_far = np.maximum.accumulate(weighted).sum(axis=1)
    second_best = np.partition(weighted, -2, axis=0)[-2]
    claimed = claims(fits, strong.weights)
    claim = claimed.sum(axis=(0, 2))
    return {
        "gain over earlier paths": np.diff(so_far, prepend=0) / total,
        "gain over all others": np.maximum(weighted - second_best, 0).sum(axis=1) / total,
        "loose fit": np.einsum("bpn,bn->p", fits, strong.weights) / total,
        "close fit": np.einsum("bpn,bn->p", fits**4, strong.weights) / total,
        "exact fit": np.einsum("bpn,bn->p", fits**16, strong.weights) / total,
        "spread of its points": 1 - np.einsum("bpn,bpn->p", claimed, near) / (claim + TINY),
        "share claimed": claim / total,
    }


def _lead_features(frame_scores: Floats) -> dict[str, Floats]:
    """From (paths, frames): a talker leads all other paths by far in some frames."""
    leads = frame_scores - np.partition(frame_scores, -2, axis=0)[-2]
    best_first = np.maximum(np.sort(leads, axis=1)[:, ::-1], 0)
    return {f"lead in its best {n} frames": best_first[:, :n].mean(axis=1) for n in (2, 8, 32)} | {
        "share of frames led clearly": (leads > 0.5).mean(axis=1),
        "share of frames led": (leads > 0).mean(axis=1),
    }


def _distance_features(paths: Paths) -> dict[str, Floats]:
    alike = closeness(paths.vectors, paths.vectors.swapaxes(1, 2))
    gaps = np.abs(paths.delays_ms[:, None] - paths.delays_ms)
    return {
        "distance in the bass": 1 - alike[: len(alike) // 4].mean(axis=0),
        "distance": 1 - alike.mean(axis=0),
        "largest TDOA gap": gaps.max(axis=2),
        "median TDOA gap": np.median(gaps, axis=2),
    }


def _unit(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred / (np.linalg.norm(centred, axis=1, keepdims=True) + TINY))


def candidate_count(seconds: float) -> int:
    """How many paths to judge. In a longer recording, people have been in more places."""
    return 9 if seconds <= 15 else 12 if seconds <= 180 else MOST_CANDIDATES


def log_odds(each: Floats, pairs: Floats, others: Floats, weights: Weights) -> Floats:
    """(..., paths): that each is a place. Training runs this on torch tensors.

    `others` is (..., paths, paths, 1), and 1 where the second path exists and is not the first.
    """
    hidden = dense(each, weights, "each").clip(0)
    for n in (1, 2):  # each path hears from the others, so that of two alike only one is kept
        own, other = dense(hidden, weights, f"own_{n}"), dense(hidden, weights, f"other_{n}")
        messages = own[..., None, :] + other[..., None, :, :] + dense(pairs, weights, f"pair_{n}")
        heard = (messages.clip(0) * others).sum(-2) / _USUAL_CANDIDATES
        change = dense(hidden, weights, f"keep_{n}") + dense(heard, weights, f"heard_{n}")
        hidden = hidden + change.clip(0)
    return dense(hidden, weights, "head")[..., 0]


def judge_paths(each: Floats, pairs: Floats, weights: Weights) -> Floats:
    others = 1 - np.eye(len(each), dtype=np.float32)[..., None]
    return log_odds(each, pairs, others, weights)
