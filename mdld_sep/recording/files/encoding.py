"""Writing FLAC, MP3 and Ogg Vorbis, each of which decodes to the exact length."""

import contextlib
import errno
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import av
import numpy as np
import soundfile

from mdld_sep.core.arrays import Blocks
from mdld_sep.core.errors import note
from mdld_sep.dsp.streaming import resized
from mdld_sep.recording.files.plain import native
from mdld_sep.recording.files.tags import B_FORMATS, SPEAKERS, Tags
from mdld_sep.recording.files.vorbis_comments import comment_key, copy_with_comments
from mdld_sep.recording.files.wav import interleaved, quantised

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
_PIECE_SAMPLES = 4096  # libvorbis puts a whole block on the stack
_MOST_COMPRESSION = 0.99  # LAME refuses 1


def encode(
    blocks: Blocks, path: Path, form: tuple[str, int, float], layout: tuple[int, int], tags: Tags
) -> None:
    """`form` is the format, its bits and its quality; `layout` is the rate and the channels."""
    (kind, bits, quality), metadata = form, dict(tags.text)
    if tags.time_reference is not None:
        metadata["time_reference"] = str(tags.time_reference)
    if tags.ambisonic:
        metadata["channel_format"] = B_FORMATS[tags.ambisonic]
    if tags.markers:
        note(f"{kind} has no cue markers, so the stems lose them; wav keeps them")
    if kind != "mp3":
        metadata = {comment_key(key): text for key, text in metadata.items()}
    if kind == "flac":
        _flac(blocks, path, bits, layout, tags.mask, metadata)
        return
    # Only libsndfile states a lossy file's length exactly, but it writes few tags.
    bare = path.with_suffix(".bare")
    _lossy(blocks, bare, kind, quality, layout)
    if not metadata:
        bare.replace(path)
        return
    (_copy_with_id3 if kind == "mp3" else copy_with_comments)(bare, path, metadata)
    bare.unlink()


@contextlib.contextmanager
def _output(path: Path, kind: str, **options: str) -> Iterator[Any]:
    """Through our own file, so that no part of a name is taken for a protocol."""
    with (
        path.open("wb") as file,
        av.open(file, "w", kind, container_options={"fflags": "+bitexact", **options}) as container,
    ):
        yield container


def _flac(
    blocks: Blocks,
    path: Path,
    bits: int,
    layout: tuple[int, int],
    mask: int,
    metadata: dict[str, str],
) -> None:
    (rate, channels), sample_type = layout, "s16" if bits == 16 else "s32"
    if not mask and channels > 2:  # FLAC's way to say that they are for no loudspeakers
        metadata = metadata | {"WAVEFORMATEXTENSIBLE_CHANNEL_MASK": "0x0"}
    mask = mask or _FLAC_MASKS[channels - 1]
    speakers = "+".join(name for bit, name in enumerate(SPEAKERS) if mask >> bit & 1)
    speakers = speakers if channels > 2 else ("mono", "stereo")[channels - 1]
    with _output(path, "flac") as container:
        container.metadata.update(metadata)
        track, done = container.add_stream("flac", rate, layout=speakers), 0
        track.codec_context.format = sample_type
        for block in blocks:
            values: Any = quantised(interleaved(block).reshape(1, -1), bits)
            values = (values >> 16).astype(np.int16) if bits == 16 else values
            frame = av.AudioFrame.from_ndarray(values, sample_type, speakers)
            frame.sample_rate, frame.pts, done = rate, done, done + block.shape[1]
            container.mux(track.encode(frame))
        container.mux(track.encode(None))


def _lossy(blocks: Blocks, path: Path, kind: str, quality: float, layout: tuple[int, int]) -> None:
    order = list(VORBIS_LAYOUTS[layout[1]][0] if layout[1] > 2 else range(layout[1]))
    options = {"format": kind, "compression_level": min(1 - quality, _MOST_COMPRESSION)}
    options |= {"bitrate_mode": "VARIABLE"} if kind == "mp3" else {"subtype": "VORBIS"}
    try:
        with soundfile.SoundFile(native(path), "w", *layout, **options) as file:
            for block in resized(blocks, _PIECE_SAMPLES):
                file.write(interleaved(block[order]))
    except (soundfile.LibsndfileError, AssertionError) as error:  # the latter for a short write
        raise OSError(errno.EIO, f"the {kind} encoder stopped: {error}") from None


def _copy_with_id3(bare: Path, path: Path, metadata: dict[str, str]) -> None:
    with _output(path, "mp3", write_xing="0") as container:  # with no sound, it is the tags alone
        container.metadata.update(metadata)
        container.add_stream("libmp3lame", 44_100)
        container.start_encoding()
    with bare.open("rb") as sound, path.open("ab") as file:
        shutil.copyfileobj(sound, file)
