"""Audio files as streams of blocks, with an account of what is wrong with them."""

import os
import shlex
from pathlib import Path

import numpy as np
import soundfile

from mdld_sep.arrays import Blocks, Floats
from mdld_sep.audio.headers import is_cut_short, read_unsized, unsized_wav_start
from mdld_sep.blocks.recording import BLOCK_SAMPLES, Stream
from mdld_sep.errors import InputError, warn

_READABLE = ".wav .wave .bwf .rf64 .w64 .aif .aiff .aifc .flac .ogg .oga .opus .mp3 .caf .au"
_CONVERTIBLE = ".m4a .m4b .aac .mp4 .wma .ac3 .webm .mka .ape .wv"  # found, so as to be reported
AUDIO_SUFFIXES = frozenset(f"{_READABLE} {_CONVERTIBLE}".split())
_WIDE_SUBTYPES = ("DOUBLE", "PCM_32")
_FAITHFUL_SUBTYPES = ("PCM_16", "PCM_24", "FLOAT", "ALAC", *_WIDE_SUBTYPES)
_UNKNOWN_LENGTH = 1 << 62


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after every read, which garbles MP3 and fails on a FLAC of unknown length."""

    def seekable(self) -> bool:
        return False


def native(path: Path) -> str | bytes:
    """A path that libsndfile can open even if the name is not valid in the locale's encoding."""
    return str(path) if os.name == "nt" else os.fsencode(path)


def open_stream(path: Path) -> Stream:
    """Each reading of a damaged file goes as far as it can, and warns."""
    with _open(path) as file:
        rate, channels, subtype = file.samplerate, file.channels, file.subtype
    lossy = not subtype.startswith(_FAITHFUL_SUBTYPES)
    start = unsized_wav_start(path, subtype)
    if start is not None:
        return Stream(lambda: read_unsized(path, start, channels, subtype), rate, channels, lossy)
    return Stream(lambda: _read(path), rate, channels, lossy)


def read_audio(path: Path) -> tuple[Floats, int]:
    """A whole file as (samples, channels), and its rate."""
    stream = open_stream(path)
    return np.concatenate([np.empty((stream.channels, 0)), *stream.read()], axis=1).T, stream.rate


def _open(path: Path) -> soundfile.SoundFile:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path}: is not a regular file; save the audio to a file first")
    try:
        with path.open("rb") as file:
            empty = not file.read(1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if empty:
        raise InputError(f"{path}: is empty; export or copy it again")
    try:
        return _Sequential(native(path))
    except (soundfile.LibsndfileError, TypeError):  # the latter for a name that ends in .raw
        target = path.with_name(f"{path.stem}-converted.wav")
        raise InputError(
            f"{path}: is not audio, or is in an unsupported format; if it is audio, convert it: "
            f"ffmpeg -i {shlex.quote(str(path))} -c:a pcm_f32le {shlex.quote(str(target))}"
        ) from None


def _read(path: Path) -> Blocks:
    with _open(path) as file:
        dtype, done, broken = np.float64 if file.subtype in _WIDE_SUBTYPES else np.float32, 0, False
        while not broken:
            block = np.empty((BLOCK_SAMPLES, file.channels), dtype)
            block[:, 0] = np.nan
            try:
                block = file.read(out=block)
            except soundfile.LibsndfileError:  # what it decoded before the fault is still good
                block, broken = block[~np.isnan(block[:, 0])], True
            if len(block) == 0:
                break
            done += len(block)
            yield block.T
        promised = file.frames if file.frames < _UNKNOWN_LENGTH else 0
        if broken or is_cut_short(path, file.format, promised - done):
            warn(
                f"the file is truncated or damaged; using its first {done / file.samplerate:.2f} s"
            )
