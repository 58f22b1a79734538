"""Writing FLAC, MP3 and Ogg Vorbis, each of which decodes to the exact length."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import av
import numpy as np
import soundfile

from mdld_sep.arrays import Blocks
from mdld_sep.audio.plain import native
from mdld_sep.audio.tags import SPEAKERS, Tags
from mdld_sep.audio.wav import interleaved, quantised
from mdld_sep.blocks.streaming import resized

# For each of Vorbis's channels, which of WAV's it is, and the loudspeakers that Vorbis assumes.
VORBIS_LAYOUTS = {
    3: ((0, 2, 1), (0x7,)),
    4: ((0, 1, 2, 3), (0x33, 0x603)),
    5: ((0, 2, 1, 3, 4), (0x37, 0x607)),
    6: ((0, 2, 1, 4, 5, 3), (0x3F, 0x60F)),
    7: ((0, 2, 1, 5, 6, 4, 3), (0x70F,)),
    8: ((0, 2, 1, 6, 7, 4, 5, 3), (0x63F,)),
}
_FLAC_MASKS = (0x4, 0x3, 0x7, 0x33, 0x607, 0x60F, 0x70F, 0x63F)  # what FLAC assumes, by channels
_PIECE = 4096  # libvorbis puts a whole block on the stack
_LAME_STEP = 118  # FFmpeg's units for one step of a variable bit rate


def encode(
    blocks: Blocks, path: Path, form: tuple[str, int, float], layout: tuple[int, int], tags: Tags
) -> None:
    """`form` is the format, its bits and its quality; `layout` is the rate and the channels."""
    metadata = dict(tags.text)
    if tags.time_reference is not None:
        metadata["time_reference"] = str(tags.time_reference)
    if form[0] == "ogg":
        _vorbis(blocks, path, form[2], layout, metadata)
        return
    (kind, bits, quality), (rate, channels) = form, layout
    mask = tags.mask or _FLAC_MASKS[channels - 1]
    speakers = "+".join(name for bit, name in enumerate(SPEAKERS) if mask >> bit & 1)
    speakers = speakers if channels > 2 else ("mono", "stereo")[channels - 1]
    with _output(path, kind) as container:
        container.metadata.update(metadata)
        options = {"flags": "+qscale", "global_quality": str(round(9 * (1 - quality) * _LAME_STEP))}
        codec, sample_type = (
            ("flac", "s16" if bits == 16 else "s32") if kind == "flac" else ("libmp3lame", "flt")
        )
        track = container.add_stream(codec, rate, options if kind == "mp3" else {}, layout=speakers)
        track.format = "fltp" if kind == "mp3" else sample_type
        done = 0
        for block in blocks:
            values: Any = interleaved(block).reshape(1, -1)
            if kind == "flac":
                values = quantised(values, bits)
                values = (values >> 16).astype(np.int16) if bits == 16 else values
            frame = av.AudioFrame.from_ndarray(values, sample_type, speakers)
            frame.sample_rate, frame.pts, done = rate, done, done + block.shape[1]
            container.mux(track.encode(frame))
        container.mux(track.encode(None))


@contextlib.contextmanager
def _output(path: Path, kind: str) -> Iterator[Any]:
    """Through our own file, so that no part of a name is taken for a protocol."""
    with (
        path.open("wb") as file,
        av.open(file, "w", kind, container_options={"fflags": "+bitexact"}) as container,
    ):
        yield container


def _vorbis(
    blocks: Blocks, path: Path, quality: float, layout: tuple[int, int], metadata: dict[str, str]
) -> None:
    """PyAV's wheels have no good Vorbis encoder, and libsndfile no free tags: each does half."""
    bare, (rate, channels) = path.with_suffix(".bare"), layout
    order = list(VORBIS_LAYOUTS[channels][0] if channels > 2 else range(channels))
    try:
        with soundfile.SoundFile(
            native(bare), "w", rate, channels, "VORBIS", format="OGG", compression_level=1 - quality
        ) as file:
            for block in resized(blocks, _PIECE):
                file.write(interleaved(block[order]))
    except (soundfile.LibsndfileError, AssertionError) as error:  # the latter for a short write
        raise OSError(errno.EIO, f"the Vorbis encoder stopped: {error}") from None
    if not metadata:
        bare.replace(path)
        return
    with (
        bare.open("rb") as file,
        av.open(file, "r", "ogg") as source,
        _output(path, "ogg") as container,
    ):
        track = container.add_stream_from_template(source.streams.audio[0])
        track.metadata.update(metadata)
        for packet in source.demux(audio=0):
            if packet.size:
                packet.stream = track
                container.mux(packet)
    bare.unlink()
