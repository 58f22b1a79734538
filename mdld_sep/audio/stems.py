"""Writing blocks of sources to audio files."""

import contextlib
import errno
from pathlib import Path

import numpy as np
import soundfile

from mdld_sep.arrays import Blocks, Floats
from mdld_sep.audio.reading import native, open_stream

WAV_BYTES = 2**32 - 4096  # of samples; past this, RF64
_FULL_SCALE = 1 - 2.0**-15
_FAINT = 2.0**-10  # under this peak, 24 bits would hold less than a CD does


def write_stems(
    blocks: Blocks, paths: list[Path], rate: int, shape: tuple[int, int]
) -> tuple[Floats, float]:
    """Write (sources, channels, samples) blocks whose whole is `shape`, (channels, samples).

    The suffix of the `paths` picks the format, and a file gets its name only once it is whole.
    Gives each source's share of the energy, and the one gain that FLAC needed.
    """
    energies, peak = np.zeros(len(paths)), 0.0
    flac = paths[0].suffix == ".flac"

    def measured() -> Blocks:
        nonlocal peak
        for block in blocks:
            scale = max(float(block.max()), -float(block.min()))
            peak = max(peak, scale)
            if scale > 0:  # squares of the samples themselves could leave float32's range
                flat = (block / np.float32(scale)).reshape(len(block), -1)
                energies[:] += np.array([row @ row for row in flat], float) * scale**2
            yield block

    drafts = [path.with_suffix(".part") for path in paths]
    container = "RF64" if 4 * shape[0] * shape[1] > WAV_BYTES else "WAV"
    _write(measured(), drafts, rate, shape, (container, "FLOAT"))
    gain = gain_to_fit(peak) if flac else 1.0
    for draft, path in zip(drafts, paths, strict=True):
        if flac:
            write_flac(open_stream(draft).read(), path, rate, shape, gain)
            draft.unlink()
        else:
            draft.replace(path)
    return energies / (energies.sum() or 1), gain


def gain_to_fit(peak: float) -> float:
    """1, unless integer samples would clip or lose the signal."""
    return _FULL_SCALE / peak if peak > 1 or 0 < peak < _FAINT else 1.0


def write_flac(blocks: Blocks, path: Path, rate: int, shape: tuple[int, int], gain: float) -> None:
    """Write (channels, samples) blocks in 24 bits."""
    draft = path.with_suffix(".encoding")
    _write((block[None] * gain for block in blocks), [draft], rate, shape, ("FLAC", "PCM_24"))
    draft.replace(path)


def _write(
    blocks: Blocks, paths: list[Path], rate: int, shape: tuple[int, int], kind: tuple[str, str]
) -> None:
    channels, samples = shape
    try:
        with contextlib.ExitStack() as stack:
            files = [
                stack.enter_context(
                    soundfile.SoundFile(native(path), "w", rate, channels, kind[1], format=kind[0])
                )
                for path in paths
            ]
            for block in blocks:
                for file, rows in zip(files, block, strict=True):
                    file.write(np.stack(list(rows), axis=1))
        for path in paths:  # a failure in the last flush is not reported
            with soundfile.SoundFile(native(path)) as file:
                file.seek(samples - 1)
                if len(file.read()) != 1:
                    raise OSError(errno.EIO, "a file came out short")
    except (soundfile.LibsndfileError, AssertionError) as error:
        # soundfile reports a short write with an assertion.
        reason = getattr(error, "error_string", "System error").strip(". ")
        reason = "the disk may be full" if reason == "System error" else reason
        raise OSError(errno.EIO, reason) from None
