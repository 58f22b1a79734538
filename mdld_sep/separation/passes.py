"""What the two passes hand on, whatever the kind of recording."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from mdld_sep.core.arrays import Blocks, Floats, Masks
from mdld_sep.core.doubts import Doubt
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.directional.points import Points
from mdld_sep.recording.recording import BLOCK_SAMPLES, Recording


@dataclass(frozen=True, eq=False)
class Found:
    """The result of pass 1."""

    model: Any  # of its kind, in output order
    runner_up: int | None = None  # another count that was nearly chosen
    doubts: tuple[Doubt, ...] = ()
    points: Points | None = None  # the directions that it was fitted to, if it has any
    timeline: Timeline | None = None  # of its sources; or with `uses`, of other people than those
    uses: Masks | None = None  # (people, sources): whose turns are heard in which
    segmentation: str = ""  # the network that found who speaks when, if voices alone did


def is_given(found: Found) -> bool:
    """Whether its turns are the user's."""
    return bool(found.timeline and found.timeline.names)


@dataclass(frozen=True, eq=False)
class Activity:
    """A measure of each of the model's sources over a stretch of time."""

    # Which of its places leads, or -1; its powers; or a track's own power and odds of speech.
    measure: Literal["place", "speech", "owner"]
    start: float  # in seconds
    step: float
    values: Floats  # (sources, frames), or for the last two (sources, measures, frames)


@dataclass(frozen=True, eq=False)
class Segment:
    start: int  # in samples
    audio: Floats  # (outputs, channels, samples); a kind may give mono (sources, samples)
    activity: tuple[Activity, ...] = ()  # what became known since the segment before


Segments: TypeAlias = Iterator[Segment]


@dataclass(frozen=True, eq=False)
class Estimates:
    """A kind's sources, at the normalised level of `recording` and in its channels in use."""

    segments: Segments
    recording: Recording
    adds_up: bool = True  # whether they are meant to add up to the mixture
    by_microphones: bool = False  # whether a room's own noise is in them
    has_noise: bool = False  # whether one more row follows the sources, with what is no source
    is_denoised: bool = False  # whether that row has all the noise, and not just a fan
    has_turns: bool = False  # whether the segments' activity tells who speaks
    is_bleed: bool = False  # whether they are just (channels, samples) of what is to leave each


@dataclass(frozen=True)
class Role:
    of: Literal["source", "rest", "noise", "reverb", "track", "music"]
    index: int = 0  # its number among its like, from 0; a track's is its channel
    members: tuple[int, ...] = ()  # the model's sources that it holds
    people: tuple[int, ...] = ()  # and the timeline's people, which --join counts


@dataclass(frozen=True, eq=False)
class Stems:
    """The result of pass 2: float32 audio at the input's level, with a role for each output."""

    roles: tuple[Role, ...]
    channels: int
    segments: Segments
    copies: tuple[int, ...] = ()  # tracks that hold another's microphone once more


def segments_of(blocks: Blocks) -> Segments:
    start = 0
    for block in blocks:
        yield Segment(start, block)
        start += block.shape[-1]


def in_blocks(segments: Segments) -> Segments:
    """As short copies. A view that a later step keeps would keep its whole segment in memory."""
    for segment in segments:
        for first in range(0, segment.audio.shape[-1], BLOCK_SAMPLES):
            block = segment.audio[..., first : first + BLOCK_SAMPLES].copy()
            yield Segment(segment.start + first, block, () if first else segment.activity)
        del segment


def audio_of(segments: Segments, activity: list[Activity]) -> Blocks:
    """The audio alone. Each segment's activity is added to `activity` as it is read."""
    for segment in segments:
        activity.extend(segment.activity)
        yield segment.audio


def reworked(segments: Segments, change: Callable[[Blocks], Blocks]) -> Segments:
    """Change the audio, in blocks of any size, and hand the activity on."""
    pending: list[Activity] = []

    for made in segments_of(change(audio_of(segments, pending))):
        activity, pending[:] = tuple(pending), []
        yield Segment(made.start, made.audio, activity)
