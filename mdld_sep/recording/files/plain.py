"""Uncompressed audio, which libsndfile reads exactly once it is told where the samples are."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from mdld_sep.core.arrays import Blocks
from mdld_sep.core.errors import warn
from mdld_sep.recording.files.chunks import Structure
from mdld_sep.recording.files.spans import Span
from mdld_sep.recording.recording import BLOCK_SAMPLES, Stream

_SAMPLE_BYTES = {
    "PCM_U8": 1,
    "PCM_S8": 1,
    "PCM_16": 2,
    "PCM_24": 3,
    "PCM_32": 4,
    "FLOAT": 4,
    "DOUBLE": 8,
}
_WIDE = ("DOUBLE", "PCM_32")


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after every read, which not every coding survives."""

    def seekable(self) -> bool:
        return False


def native(path: Path) -> str | bytes:
    """A path that libsndfile can open even if the name is not valid in the locale's encoding."""
    return str(path) if os.name == "nt" else os.fsencode(path)


@contextlib.contextmanager
def _whole(path: Path) -> Iterator[soundfile.SoundFile]:
    # BW64 is RF64 in all but name, and libsndfile knows only that.
    with Span(path, 0, path.stat().st_size, {0: b"RF"}) as span, path.open("rb") as raw:
        source = span if raw.read(4) == b"BW64" else native(path)
        with _Sequential(source) as file:
            yield file


def warn_of_truncation(seconds: float, may_be_inside: bool = False) -> None:
    unsure = ". If the loss is not at its end, what follows it is early" * may_be_inside
    warn(f"the file is truncated or damaged; using its first {seconds:.2f} s{unsure}")


def open_plain(path: Path, structure: Structure | None) -> tuple[Stream, bool] | None:
    """The stream and whether it is uncompressed, or None if libsndfile cannot open it."""
    try:
        with _whole(path) as file:
            rate, channels, subtype, order = (
                file.samplerate,
                file.channels,
                file.subtype,
                file.endian,
            )
    except (soundfile.LibsndfileError, TypeError):  # the latter for a name that ends in .raw
        return None
    width = _SAMPLE_BYTES.get(subtype, 0)

    def read() -> Blocks:
        if not (structure and structure.fault and width):
            with _whole(path) as file:
                yield from _blocks(file, bool(structure and structure.fault == "shorter"))
            return
        start, end = structure.samples.start, structure.samples.end
        layout = {"samplerate": rate, "channels": channels, "subtype": subtype, "format": "RAW"}
        endian = structure.order if order == "FILE" else order
        with Span(path, start, end) as span, _Sequential(span, endian=endian, **layout) as file:
            yield from _blocks(file, structure.fault == "shorter")
        if structure.fault == "longer":
            seconds = (end - start) // (width * channels) / rate
            warn(f"more audio follows than its header says; using all {seconds:.2f} s")

    return Stream(read, rate, channels, lossy=width < 2), bool(width)


def _blocks(file: soundfile.SoundFile, cut_short: bool) -> Blocks:
    kind, done, broken = np.float64 if file.subtype in _WIDE else np.float32, 0, False
    while file.subtype == "PCM_16" and len(whole := file.read(BLOCK_SAMPLES, "int16", True)):
        # numpy converts and parts the channels several times faster than libsndfile would.
        done += len(whole)
        yield np.multiply(whole.T, np.float32(2**-15), order="C")
    while not broken:
        block = np.empty((BLOCK_SAMPLES, file.channels), kind)
        block[:, 0] = np.nan
        try:
            block = file.read(out=block)
        except soundfile.LibsndfileError:  # what it decoded before the fault is still good
            block, broken = block[~np.isnan(block[:, 0])], True
        if len(block) == 0:
            break
        done += len(block)
        yield block.T
    if broken or cut_short:
        warn_of_truncation(done / file.samplerate)
