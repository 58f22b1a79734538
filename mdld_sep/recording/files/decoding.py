"""Compressed audio and the sound of videos, by FFmpeg's decoders in PyAV."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import av
import numpy as np

from mdld_sep.core.arrays import Blocks, Floats
from mdld_sep.core.errors import InputError, warn
from mdld_sep.dsp.streaming import resized, silence
from mdld_sep.recording.clocks.merging import Placement, merged
from mdld_sep.recording.files.audio_streams import after_the_picture, chosen_tracks, title_of
from mdld_sep.recording.files.frames import LONGEST_MP3_FRAME, decoded_frames
from mdld_sep.recording.files.plain import warn_of_truncation
from mdld_sep.recording.files.quicktime import without_references
from mdld_sep.recording.files.spans import Span
from mdld_sep.recording.files.stream_choice import Track, TrackChoice
from mdld_sep.recording.files.tags import SPEAKERS, Tags, decoder_tags
from mdld_sep.recording.files.time_code import time_code_seconds
from mdld_sep.recording.files.timing import Lost, in_time, warn_of_losses
from mdld_sep.recording.recording import BLOCK_SAMPLES, Stream

# Only containers that hold their own sound, and no protocol at all: a playlist or a reference
# movie can then make the decoder open nothing.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dts,eac3,flac,flv,loas,matroska,mov,mp3,mpc,mpc8,mpeg,"
    "mpegts,mxf,ogg,tak,truehd,tta,w64,wav,wv"
)
_OPTIONS = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
# PyAV 19 has no such argument, and always does this.
ANY_TEXT: Any = (
    {"metadata_errors": "surrogateescape"} if int(av.__version__.split(".")[0]) < 19 else {}
)
_LOSSLESS = ("flac", "alac", "wavpack", "ape", "tta", "tak", "truehd", "mlp", "wmalossless")
_FINE_PCM = ("pcm_s16", "pcm_s24", "pcm_s32", "pcm_f32", "pcm_f64")
_CHANGEABLE = ("ac3", "eac3", "aac", "dca", "dts")  # broadcasts change their channels on the way
_UNTIMED = (
    "aac",
    "ac3",
    "eac3",
    "dts",
    "loas",
    "mp3",
    "amr",
    "avi",
    "wav",
    "w64",
    "aiff",
    "au",
    "caf",
)
_FROM_ZERO = ("ogg", "flac", "matroska,webm")  # their time starts at 0, unless its start is lost
_SHORTEST_MP3_FRAME = 24
# A stated length may take in a codec's delay and padding, which last longer at a low rate.
_SLACK_SECONDS = 0.15
_SLACK_SAMPLES = 4096


@dataclass(frozen=True)
class Link:
    """One of the files of a chain."""

    start: int
    end: int
    cut_short: bool = False
    is_mp3: bool = False
    frames: int = 0  # that an MP3 states; without them, a decoder's length is only a guess


@contextlib.contextmanager
def _opened(path: Path, link: Link) -> Iterator[Any]:
    def opened(patches: dict[int, bytes]) -> Any:
        source: Any = stack.enter_context(Span(path, link.start, link.end, patches))
        return stack.enter_context(av.open(source, "r", container_options=_OPTIONS, **ANY_TEXT))

    with contextlib.ExitStack() as stack:
        try:
            container = opened({})
        except FileExistsError:
            # Older FFmpegs write a time code track that refers to itself, which newer ones refuse.
            container = opened(without_references(path))
        yield container


def may_be_mp3(path: Path, link: Link) -> bool:
    """Whether FFmpeg takes it for that, or for nothing."""
    with contextlib.suppress(av.FFmpegError), _opened(path, link) as container:
        return bool(container.format.name == "mp3")
    return True


def list_tracks(path: Path) -> list[Track]:
    """Its audio streams; none if FFmpeg does not read it."""
    whole = Link(0, path.stat().st_size)
    with contextlib.suppress(av.FFmpegError), _opened(path, whole) as container:
        return [
            Track(index + 1, title_of(track), (frames[0].time or 0.0) if frames else 0.0)
            for index, track in enumerate(container.streams.audio)
            for frames in [_first_frames(path, whole, index, 0) if track.codec_context else []]
        ]
    return []


def read_tags(path: Path, link: Link) -> Tags:
    with contextlib.suppress(av.FFmpegError), _opened(path, link) as container:
        return decoder_tags(container.metadata, 0)
    return Tags()


def open_decoded(
    path: Path, links: list[Link], track: TrackChoice, start: float = 0
) -> tuple[Stream, Tags] | None:
    """A stream that decodes anew each time it is read, or None if this is not audio.

    If the channels change on the way, it has those that play at `start` seconds.
    """
    for skipped in range(min(2, len(links))):  # an Ogg file may begin with a header alone
        with (
            contextlib.suppress(av.FFmpegError, IndexError),
            _opened(path, links[skipped]) as container,
        ):
            indices = chosen_tracks(container, track)
            firsts = [_first_frames(path, links[skipped], index, start) for index in indices]
            if all(firsts):
                return _described(
                    path, links[skipped:], container, dict(zip(indices, firsts, strict=True)), start
                )
    return None


def _first_frames(path: Path, link: Link, index: int, start: float) -> list[Any]:
    """A track's first frame and the one at `start`, or none."""
    with _opened(path, link) as container:
        track, found, done = container.streams.audio[index], list[Any](), 0.0
        if track.codec_context is None:
            raise InputError(
                "its sound is in a codec that mdld-sep cannot decode; export it as WAV"
            )
        for frame in (x for x in decoded_frames(container, track) if not isinstance(x, Lost)):
            found, done = [*found[:1], frame], done + frame.samples / frame.sample_rate
            if done > start or not track.codec_context.name.startswith(_CHANGEABLE):
                break
        return found


def _described(
    path: Path, links: list[Link], container: Any, frames: dict[int, list[Any]], start: float
) -> tuple[Stream, Tags]:
    """`frames` are the `_first_frames` of each track to take."""
    tracks = [container.streams.audio[index] for index in frames]
    lossy = not tracks[0].codec_context.name.startswith(_LOSSLESS + _FINE_PCM)
    streams = [
        Stream(
            partial(_read, path, links, index, x[-1], start),
            x[-1].sample_rate,
            len(x[-1].layout.channels),
            lossy,
        )
        for index, x in frames.items()
    ]
    starts, form = [x[0].time or 0.0 for x in frames.values()], next(iter(frames.values()))[-1]
    mask = sum(1 << SPEAKERS.index(x.name) for x in form.layout.channels if x.name in SPEAKERS)
    mask *= mask.bit_count() == len(form.layout.channels) > 2
    own_tags = tracks[0].metadata if container.format.name == "ogg" else {}
    tags = decoder_tags({**own_tags, **container.metadata}, mask)
    if form.layout.name.startswith("ambisonic"):
        tags = replace(tags, ambisonic="ambix")
    late = after_the_picture(container, min(starts), form.sample_rate)
    if tags.time_reference is None and (seconds := time_code_seconds(path, container)) is not None:
        tags = replace(tags, time_reference=max(0, round((seconds + late) * form.sample_rate)))
    if len(streams) == 1:
        return streams[0], tags
    names = [f"track {index + 1}" for index in frames]
    return merged(streams, names, [Placement(each - min(starts)) for each in starts]), tags


def _wav_order(layout: Any) -> list[int]:
    names = [channel.name for channel in layout.channels]
    if len(set(names) & set(SPEAKERS)) < len(names):
        return list(range(len(names)))
    return sorted(range(len(names)), key=lambda channel: SPEAKERS.index(names[channel]))


def _lost_mp3_frames(path: Path, link: Link) -> float:
    """Damage in an MP3 comes as overlong packets, and its stated frames tell what they hid."""
    count = overlong = 0
    with contextlib.suppress(av.FFmpegError), _opened(path, link) as container:
        for packet in container.demux(container.streams.audio[0]):
            count += packet.size > 0
            overlong += packet.size * (packet.size > LONGEST_MP3_FRAME)
    missing = link.frames - count
    return missing / overlong if 0 < missing < overlong / _SHORTEST_MP3_FRAME else 0


def _samples(frame: Any) -> Floats:
    """(channels, samples) at a full scale of 1, in WAV order."""
    values, channels = frame.to_ndarray(), len(frame.layout.channels)
    if not frame.format.is_planar:
        values = values.reshape(-1, channels).T
    if values.dtype.kind != "f":
        limits = np.iinfo(values.dtype)
        half = (limits.max - limits.min + 1) // 2
        values = (values.astype("f4" if limits.bits <= 16 else "f8") - (limits.min + half)) / half
    return np.asarray(values[_wav_order(frame.layout)] if channels > 2 else values)


def _read(path: Path, links: list[Link], index: int, form: Any, start: float) -> Blocks:
    """All that comes before a refusal can still be read, so that --end can stop short of it."""
    refusals: list[InputError] = []

    def until_refused() -> Blocks:
        try:
            yield from _decode(path, links, index, form, start)
        except InputError as error:
            refusals.append(error)

    yield from resized(until_refused(), BLOCK_SAMPLES)
    if refusals:
        raise refusals[0]


def _decode(path: Path, links: list[Link], index: int, form: Any, start: float) -> Blocks:
    """What is lost in the middle becomes silence of its length, so that the rest stays in sync."""
    rate, channels, done = form.sample_rate, len(form.layout.channels), 0
    slack = max(_SLACK_SECONDS * rate, _SLACK_SAMPLES)
    losses: list[tuple[float, Lost]] = []
    try:
        for link in links:
            began, lost, known = done, list[Lost](), len(losses)
            with contextlib.ExitStack() as stack:
                try:
                    container = stack.enter_context(_opened(path, link))
                    track = container.streams.audio[index]
                except (av.FFmpegError, IndexError):
                    losses.append((done / rate, Lost(0, "guess")))
                    continue
                stated = _stated_seconds(container, track) * (link.frames > 0 or not link.is_mp3)
                from_zero = container.format.name in _FROM_ZERO and len(container.streams) == 1
                is_timed = container.format.name not in _UNTIMED
                frames = decoded_frames(
                    container, track, link.frames and _lost_mp3_frames(path, link)
                )
                for frame in _conformed(
                    in_time(frames, track.codec_context.name, from_zero) if is_timed else frames,
                    form,
                    start - done / rate,
                ):
                    if isinstance(frame, Lost):
                        lost.append(frame)
                        continue
                    for each in lost:
                        losses.append((done / rate, each))
                        yield from silence(channels, samples := round(each.seconds * rate))
                        done += samples
                    done, lost = done + frame.samples, []
                    yield _samples(frame)
            explained = any(each.cause == "guess" for _, each in losses[known:])
            if link.cut_short or (stated * rate - (done - began) > slack and not explained):
                if link is links[-1]:
                    warn_of_truncation(done / rate, may_be_inside=not is_timed)
                else:
                    losses.append((done / rate, Lost(0, "guess")))
    finally:  # also when --end stops the reading
        warn_of_losses(losses)


def _stated_seconds(container: Any, track: Any) -> float:
    if container.format.name in ("aac", "ac3", "eac3", "dts", "mpeg", "mpegts", "amr"):
        return 0.0  # FFmpeg only guesses it from the bit rate
    if track.duration is not None:
        return float(track.duration * track.time_base)
    alone = len(container.streams) == 1 and container.duration
    return (
        float((container.duration - (container.start_time or 0)) / av.time_base) if alone else 0.0
    )


def _conformed(frames: Iterator[Any], form: Any, start: float) -> Iterator[Any]:
    """Bring a part at another rate, or with fewer channels, to the format of the frame `form`."""
    wanted = current = form.sample_rate, len(form.layout.channels)
    done = before = 0.0

    def format_of(frame: Any) -> tuple[int, int]:
        nonlocal current, done, before
        before = done
        done += frame.seconds if isinstance(frame, Lost) else frame.samples / frame.sample_rate
        if not isinstance(frame, Lost):
            current = frame.sample_rate, len(frame.layout.channels)
        return current

    for (rate, channels), part in itertools.groupby(frames, format_of):
        if (rate, channels) == wanted:
            yield from part
            continue
        if before >= start and channels > wanted[1]:
            when = math.ceil(before * 1000 - 1e-6) / 1000
            raise InputError(
                f"changes from {wanted[1]} to {channels} channels at {when:.3f} s; "
                f"take one part with --end {when - 0.001:.3f} or --start {when:.3f}"
            )
        if before >= start:
            warn(f"a part has {channels} channels at {rate} Hz; it is converted to match the start")
        converter = av.AudioResampler("fltp", form.layout, wanted[0])
        for frame in itertools.chain(part, [None]):
            yield from [frame] if isinstance(frame, Lost) else converter.resample(frame)
