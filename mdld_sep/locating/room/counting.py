"""Which paths are sources, and which are reflections, noise or the same source again.

A tiny network judges each path from the facts below. `make train` fits it on simulated rooms, and
a change to any fact needs that again.
"""

import functools
from pathlib import Path

import numpy as np

from mdld_sep.arrays import TINY, Floats
from mdld_sep.locating.room.onsets import Onsets
from mdld_sep.locating.room.paths import Paths, claims, closeness, fit_of

CANDIDATES = 9
COUNTER = Path(__file__).resolve().parents[2] / "weights" / "counter.npz"
_BANDS = 8
_LAGS = 3  # frames by which a reflection's onsets may follow its source's


def path_facts(paths: Paths, onsets: Onsets, strong: Onsets) -> tuple[Floats, Floats]:
    """(paths, facts) of each path, and (paths, paths, facts) of each beside another."""
    (bins, channels, frames), count = onsets.points.shape, len(paths.delays_ms)
    near = closeness(paths.vectors, strong.points)
    fits, total = fit_of(near, channels), strong.weights.sum() + TINY
    weighted = (fits * strong.weights[:, None]).swapaxes(0, 1).reshape(count, -1)
    in_order = np.diff(np.maximum.accumulate(weighted).sum(axis=1), prepend=0) / total
    second = np.partition(weighted, -2, axis=0)[-2]
    alone = np.maximum(weighted - second, 0).sum(axis=1) / total
    sharp = [np.einsum("bpn,bn->p", fits**power, strong.weights) / total for power in (1, 4, 16)]
    claimed = claims(fits, strong.weights)
    own = np.einsum("bpn,bpn->p", claimed, near) / (claimed.sum(axis=(0, 2)) + TINY)

    # A talker is heard in all bands at once, and leads in some frames by far.
    every = fit_of(closeness(paths.vectors, onsets.points), channels)
    excess = (every - every.mean(axis=1, keepdims=True)) * onsets.weights[:, None]
    bands = np.add.reduceat(excess, np.linspace(0, bins, _BANDS + 1).astype(int)[:-1])
    odd, even, whole = _unit(bands[::2].sum(0)), _unit(bands[1::2].sum(0)), bands.sum(0)
    scores = whole / np.sqrt((onsets.weights**2).sum(axis=0) + 1)
    leads = np.sort(scores - np.partition(scores, -2, axis=0)[-2], axis=1)[:, ::-1]
    tops = [np.maximum(leads[:, :n], 0).mean(axis=1) for n in (2, 8, 32)]
    logged = [in_order, alone, *sharp, 1 - own, claimed.sum(axis=(0, 2)) / total, *tops]
    logged += [(leads > 0.5).mean(axis=1), (leads > 0).mean(axis=1)]
    logs = np.log(np.maximum(logged, 0) + 1e-3).T
    overall = [np.log(channels), np.log(frames / 300), np.log(bins / 470), *logs[:, :6].max(axis=0)]
    each = [logs, logs - logs.max(axis=0), (odd * even).sum(axis=1)[:, None]]
    each += [np.log1p(np.arange(count))[:, None], np.tile(overall, (count, 1))]

    bursts = _unit(np.maximum(scores, 0))
    together = [bursts @ np.roll(bursts, lag, axis=1).T for lag in range(-1, _LAGS)]
    alike = closeness(paths.vectors, paths.vectors.swapaxes(1, 2))
    gaps = np.abs(paths.delays_ms[:, None] - paths.delays_ms)
    spacing = [
        1 - alike[: bins // 4].mean(0),
        1 - alike.mean(0),
        gaps.max(2),
        np.median(gaps, axis=2),
    ]
    pairs = [*together, odd @ even.T + even @ odd.T, *np.log(np.maximum(spacing, 0) + 0.01)]
    return np.hstack(each).astype(np.float32), np.stack(pairs, axis=-1).astype(np.float32)


def _unit(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred / (np.linalg.norm(centred, axis=1, keepdims=True) + TINY))


@functools.cache
def _counter() -> dict[str, Floats]:
    with np.load(COUNTER) as stored:
        return dict(stored)


def log_odds(each: Floats, pairs: Floats, weights: dict[str, Floats] | None = None) -> Floats:
    """(..., paths): that each is a source. Training runs this on torch tensors."""
    w = weights or _counter()
    hidden = (each @ w["each"] + w["each_bias"]).clip(0)
    others = 1 - w["identity"][: each.shape[-2], : each.shape[-2], None]
    for n in (1, 2):  # each path hears from the others, so that of two alike only one is kept
        both = (hidden @ w[f"own_{n}"])[..., None, :] + (hidden @ w[f"other_{n}"])[..., None, :, :]
        heard = ((both + pairs @ w[f"pair_{n}"] + w[f"pair_bias_{n}"]).clip(0) * others).sum(-2)
        hidden = hidden + (hidden @ w[f"keep_{n}"] + heard @ w[f"heard_{n}"] / CANDIDATES).clip(0)
    odds: Floats = hidden @ w["head"] + w["head_bias"]
    return odds


def likeliest_count(odds: Floats, close_call: float) -> tuple[int, int | None]:
    """From (paths,) log odds, the count and a runner-up whose odds are within `close_call`."""
    ranked = np.sort(odds)[::-1]
    count = max(1, int(np.sum(ranked > 0)))
    margins = {
        count - 1: ranked[count - 1] if count > 1 else np.inf,
        count + 1: -ranked[count] if count < len(ranked) else np.inf,
    }
    runner_up = min(margins, key=margins.__getitem__)
    return count, runner_up if margins[runner_up] < np.log(close_call) else None
