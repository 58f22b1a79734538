"""Compressed audio and the sound of videos, by FFmpeg's decoders in PyAV."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import av
import numpy as np

from mdld_sep.arrays import Blocks, Floats
from mdld_sep.audio.plain import warn_of_truncation
from mdld_sep.audio.spans import Span
from mdld_sep.audio.tags import SPEAKERS, Tags, decoder_tags, readable
from mdld_sep.blocks.recording import BLOCK_SAMPLES, Stream
from mdld_sep.blocks.streaming import resized
from mdld_sep.errors import InputError, note, warn

# Only containers that hold their own sound, and no protocol at all: a playlist or a reference
# movie can then make the decoder open nothing.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dts,eac3,flac,flv,loas,matroska,mov,mp3,mpc,mpc8,mpeg,"
    "mpegts,mxf,ogg,tak,truehd,tta,w64,wav,wv"
)
_OPTIONS = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
# PyAV 19 has no such argument, and always does this.
_ANY_TEXT: Any = (
    {"metadata_errors": "surrogateescape"} if int(av.__version__.split(".")[0]) < 19 else {}
)
_LOSSLESS = ("flac", "alac", "wavpack", "ape", "tta", "tak", "truehd", "mlp", "wmalossless")
_FINE_PCM = ("pcm_s16", "pcm_s24", "pcm_s32", "pcm_f32", "pcm_f64")
# A stated length may take in a codec's delay and padding, which last longer at a low rate.
_SLACK_SECONDS, _SLACK_SAMPLES = 0.15, 4096


@dataclass(frozen=True)
class Link:
    """One of the files of a chain."""

    start: int
    end: int
    cut_short: bool = False
    states_length: bool = True


@contextlib.contextmanager
def _opened(path: Path, link: Link) -> Iterator[Any]:
    with Span(path, link.start, link.end) as span:
        source: Any = span
        with av.open(source, "r", container_options=_OPTIONS, **_ANY_TEXT) as container:
            yield container


def _chosen(container: Any, track: int | Literal["auto"]) -> int:
    tracks = container.streams.audio
    if not tracks:
        raise InputError("has no audio track")
    if track != "auto":
        if track > len(tracks):
            raise InputError(f"has no audio track {track}; it has {len(tracks)}")
        return track - 1

    def rank(index: int) -> tuple[bool, bool, bool]:
        codec, is_default = tracks[index].codec_context, av.stream.Disposition.default
        return (
            codec is None,
            codec is None or codec.channels < 2,
            is_default not in tracks[index].disposition,
        )

    return min(range(len(tracks)), key=rank)


def read_tags(path: Path, link: Link) -> Tags:
    with contextlib.suppress(av.FFmpegError), _opened(path, link) as container:
        return decoder_tags(container.metadata, 0)
    return Tags()


def open_decoded(
    path: Path, links: list[Link], track: int | Literal["auto"]
) -> tuple[Stream, Tags] | None:
    """A stream that decodes anew each time it is read, or None if this is not audio."""
    try:
        with _opened(path, links[0]) as container:
            index, tracks = _chosen(container, track), container.streams.audio
            chosen = tracks[index]
            if chosen.codec_context is None:
                return None
            first = next((x for x in _frames(container, chosen) if not isinstance(x, float)), None)
            if first is None:
                return None
            codec, own_tags = chosen.codec_context.name, container.format.name == "ogg"
            metadata = {**(chosen.metadata if own_tags else {}), **container.metadata}
            _note_choices(container, index)
    except av.FFmpegError:
        return None
    rate, order = first.sample_rate, _wav_order(first.layout)
    mask = sum(1 << SPEAKERS.index(x.name) for x in first.layout.channels if x.name in SPEAKERS)
    mask *= mask.bit_count() == len(order) > 2

    def read() -> Blocks:
        return resized(_decode(path, links, index, first), BLOCK_SAMPLES)

    lossy = not codec.startswith(_LOSSLESS + _FINE_PCM)
    return Stream(read, rate, len(order), lossy), decoder_tags(metadata, mask)


def _note_choices(container: Any, index: int) -> None:
    tracks = container.streams.audio
    if len(tracks) > 1:
        facts = [tracks[index].metadata.get("title"), tracks[index].language]
        named = "".join(f", {readable(fact)}" for fact in facts if fact and fact != "und")
        note(
            f"took audio track {index + 1} of {len(tracks)}{named}; "
            "--set input.track=N takes another"
        )
    starts = [
        float(x.start_time * x.time_base)
        for x in (tracks[index], *container.streams.video[:1])
        if x.start_time is not None
    ]
    if len(starts) == 2 and starts[0] - starts[1] > _SLACK_SECONDS:
        note(f"its sound, and so the stems, begin {starts[0] - starts[1]:.3f} s after its picture")


def _wav_order(layout: Any) -> list[int]:
    names = [channel.name for channel in layout.channels]
    if len(set(names) & set(SPEAKERS)) < len(names):
        return list(range(len(names)))
    return sorted(range(len(names)), key=lambda channel: SPEAKERS.index(names[channel]))


def _frames(container: Any, track: Any) -> Iterator[Any]:
    """Decoded frames, and for each packet that cannot be decoded its length in seconds."""
    try:
        for packet in container.demux(track):
            try:
                yield from packet.decode()
            except av.FFmpegError:
                yield float((packet.duration or 0) * track.time_base)
    except av.FFmpegError:
        yield 0.0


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


def _decode(path: Path, links: list[Link], index: int, first: Any) -> Blocks:
    """Damage in the middle becomes silence of the same length, so that the rest stays in sync."""
    rate, channels, done = first.sample_rate, len(first.layout.channels), 0
    damaged, slack = list[float](), max(_SLACK_SECONDS * rate, _SLACK_SAMPLES)
    for link in links:
        began, lost, stated = done, list[float](), 0.0
        with contextlib.ExitStack() as stack:
            try:
                container = stack.enter_context(_opened(path, link))
                track = container.streams.audio[index]
            except (av.FFmpegError, IndexError):
                warn(f"a part of it at {done / rate:.2f} s cannot be decoded, and is left out")
                continue
            stated = _stated_seconds(container, track) * link.states_length
            for frame in _conformed(_frames(container, track), first):
                if isinstance(frame, float):
                    lost.append(frame)
                    continue
                values = _samples(frame)
                if lost:
                    damaged.append(done / rate)
                    values, lost = np.pad(values, ((0, 0), (round(sum(lost) * rate), 0))), []
                assert len(values) == channels
                done += values.shape[1]
                yield values
        if link.cut_short or stated * rate - (done - began) > slack:
            if link is links[-1]:
                warn_of_truncation(done / rate)
            else:
                damaged.append(done / rate)
    if damaged:
        more = f" and {len(damaged) - 1} more places" * (len(damaged) > 1)
        warn(f"the file is damaged at {damaged[0]:.2f} s{more}; what cannot be decoded is silent")


def _stated_seconds(container: Any, track: Any) -> float:
    if container.format.name in ("aac", "ac3", "eac3", "dts", "mpeg", "mpegts", "amr"):
        return 0.0  # FFmpeg only guesses it from the bit rate
    if track.duration is not None:
        return float(track.duration * track.time_base)
    alone = len(container.streams) == 1 and container.duration
    return (
        float((container.duration - (container.start_time or 0)) / av.time_base) if alone else 0.0
    )


def _conformed(frames: Iterator[Any], first: Any) -> Iterator[Any]:
    """Bring a part at another rate, or with fewer channels, to the first frame's format."""
    wanted = current = first.sample_rate, len(first.layout.channels)

    def form(frame: Any) -> tuple[int, int]:
        nonlocal current
        if not isinstance(frame, float):
            current = frame.sample_rate, len(frame.layout.channels)
        return current

    for (rate, channels), part in itertools.groupby(frames, form):
        if (rate, channels) == wanted:
            yield from part
            continue
        if channels > wanted[1]:
            raise InputError(
                f"changes from {wanted[1]} to {channels} channels midway; cut it there"
            )
        warn(f"a part has {channels} channels at {rate} Hz; it is converted to match the start")
        converter = av.AudioResampler("fltp", first.layout, wanted[0])
        for frame in itertools.chain(part, [None]):
            yield from [frame] if isinstance(frame, float) else converter.resample(frame)
