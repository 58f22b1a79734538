"""`--debleed`: each channel as it came in, less the bleed that was found in it."""

from dataclasses import replace

import numpy as np

from mdld_sep.core.arrays import Blocks, Floats, Masks
from mdld_sep.core.errors import note
from mdld_sep.dsp.streaming import resized
from mdld_sep.recording.channels import copies_in
from mdld_sep.recording.failures import piece_powers, piece_samples
from mdld_sep.recording.recording import BLOCK_SAMPLES, Recording
from mdld_sep.separation.outputs.request import Request
from mdld_sep.separation.passes import Estimates, Role, Stems, reworked

# The last is of the track's mean power.
_MOMENT_PIECES = 4
_LEAST_KEPT_SHARE = 0.6
_LEAST_MOMENT_POWER = 0.2


def as_tracks(estimates: Estimates, request: Request) -> Stems:
    """A track with no bleed comes back bit for bit, and so do mixes, time code and silence."""
    recording, stream = request.recording, request.recording.stream
    owners = request.mono_gains.argmax(axis=1).tolist()
    members = [(owners.index(x),) if x in owners else () for x in range(stream.channels)]
    roles = tuple(Role("track", channel, own, own) for channel, own in enumerate(members))

    def tracks(blocks: Blocks) -> Blocks:
        originals = resized(stream.read(), BLOCK_SAMPLES)
        has_sound = np.zeros(stream.channels, bool)
        for bleed, original in zip(resized(blocks, BLOCK_SAMPLES), originals, strict=True):
            removed = np.zeros(original.shape, np.float32)
            removed[recording.channels] = bleed * np.float32(recording.peak)
            for copy, (channel, gain) in copies_in(recording).items():
                removed[copy] = gain * removed[channel]
            track = np.subtract(original, removed, dtype=np.float32)
            has_sound[recording.channels] |= _keeps_a_sound(
                recording.normalise(original), bleed, recording
            )
            yield track[:, None]
        for channel in recording.channels[~has_sound[recording.channels]]:
            note(
                f"{recording.name_of(channel)} has no sound of its own, so little is left of it; "
                "if it is meant to hear the room, keep the original"
            )

    return Stems(roles, 1, reworked(estimates.segments, tracks), copies=tuple(copies_in(recording)))


def _keeps_a_sound(signal: Floats, bleed: Floats, recording: Recording) -> Masks:
    """(tracks,): whether some moment that is not faint keeps most of its energy."""
    size = min(piece_samples(recording.rate) * _MOMENT_PIECES, signal.shape[1])
    before, after = piece_powers(signal, size), piece_powers(signal - bleed, size)
    is_kept = (after > _LEAST_KEPT_SHARE * before) & (
        after > _LEAST_MOMENT_POWER * recording.covariance.diagonal()[:, None]
    )
    return np.asarray(is_kept.any(axis=1))


def without_copies(stems: Stems) -> Stems:
    """One track for a microphone that was recorded twice."""
    if not stems.copies:
        return stems
    rows = [row for row in range(len(stems.roles)) if row not in stems.copies]
    segments = (replace(each, audio=each.audio[rows]) for each in stems.segments)
    return Stems(tuple(stems.roles[row] for row in rows), stems.channels, segments)
