"""Neural refinement of the cross-talk estimate by the room network, where speakers overlap."""

import itertools
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes
from mdld_sep.dsp.stft import istft_by_bin, stft_by_bin
from mdld_sep.networks.room import RoomNetwork
from mdld_sep.networks.small import Weights
from mdld_sep.separation.room.learned.sweeps import refine_in_place
from mdld_sep.separation.tracks.cancelling import Target, power, removed_by_link
from mdld_sep.separation.tracks.leftover import smoothed
from mdld_sep.separation.tracks.links import Link, rooms_of, track_offsets

Sweeps: TypeAlias = tuple[RoomNetwork, Weights]  # the room network, and that of the leads
_MOST_TRACKS = 6
# The network's own errors are about 35 dB down, so it runs only where prediction leaves more.
_LEAST_RESIDUAL_TO_REFINE = 1e-3  # of a track's own energy
_OWN_ENERGY_FLOOR = 0.01  # of a track's energy: with less of its own, there is little to win
_UNSUPPRESSED_RESIDUAL_SHARE = 0.05
_PIECE_SECONDS = 14
_MOST_CHANGE = 1000.0  # times the leftover's power, that the network may change a point by


def _leftover_share(target: Target) -> float:
    """The error to expect against the owner's energy.

    It is what the Wiener gains expect while the owner sounds, and some of all that they suppress.
    """
    own = power(target.own) * (1 - target.alone)
    error = own * target.leftover / (own + target.leftover + np.float32(TINY))
    energy = own.sum() + _OWN_ENERGY_FLOOR * power(target.mixture).sum() + TINY
    return float((error.sum() + _UNSUPPRESSED_RESIDUAL_SHARE * target.leftover.sum()) / energy)


def refine(
    targets: Mapping[int, Target],
    links: Sequence[Link],
    rate: float,
    samples: int,
    sweeps: Sweeps,
) -> None:
    """Change the targets' own sound, room by room."""
    rooms = rooms_of(links, max(max(link.source, link.target) for link in links) + 1)
    for room in np.unique(rooms):
        shares = {x: _leftover_share(y) for x, y in targets.items() if rooms[x] == room}
        talking = {link.source for x in shares for link in targets[x].bleed} & shares.keys()
        if len(talking) > 1 and max(shares[x] for x in talking) > _LEAST_RESIDUAL_TO_REFINE:
            chosen = sorted(sorted(talking, key=shares.__getitem__)[-_MOST_TRACKS:])
            _refine_room({x: targets[x] for x in chosen}, links, rate, samples, sweeps)


def _refine_room(
    targets: Mapping[int, Target],
    links: Sequence[Link],
    rate: float,
    samples: int,
    sweeps: Sweeps,
) -> None:
    tracks, hop = list(targets), len(next(iter(targets.values())).own) - 1
    inside = [link for link in links if {link.source, link.target} <= targets.keys()]
    (lags, _), (leads, _) = track_offsets(inside, max(tracks) + 1)
    # The network knows microphones that are in step, and alike in gain.
    shifts, gains = np.round(lags * rate / 1000).astype(int), 10 ** (-leads / 20)
    images = np.zeros((len(tracks), len(tracks), samples), np.float32)
    for channel, (track, target) in enumerate(targets.items()):
        removed = ((link.source, part) for link, part in removed_by_link(target))
        for source, part in itertools.chain([(track, target.own)], removed):
            if source in targets:
                signal = istft_by_bin(part, hop, samples, overlap_75=True) * gains[track]
                images[tracks.index(source), channel] = np.roll(signal, shifts[track])
    for piece in np.array_split(images, -(-samples // round(_PIECE_SECONDS * rate)), axis=2):
        refine_in_place(piece, rate, False, *sweeps)
    for channel, (track, target) in enumerate(targets.items()):
        signal = np.roll(images[channel, channel], -shifts[track]) / np.float32(gains[track])
        target.own = _allowed(stft_by_bin(signal, hop, overlap_75=True), target)


def _allowed(refined: Complexes, target: Target) -> Complexes:
    """It may change no more than the leftover explains, and the noise floor is filled in again."""
    change = refined - target.own
    change *= np.sqrt(
        np.minimum(_MOST_CHANGE * target.leftover / (power(change) + np.float32(TINY)), 1)
    )
    refined = target.own + change
    missing = np.maximum(target.noise - smoothed(power(refined)), 0)
    return np.asarray(refined - change * np.sqrt(np.minimum(missing / smoothed(power(change)), 1)))
