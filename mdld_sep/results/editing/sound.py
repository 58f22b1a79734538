"""Writing stems anew, each in the format and with the tags that it has."""

import dataclasses
import itertools
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import soundfile

from mdld_sep.core.arrays import Blocks
from mdld_sep.core.digests import file_digest
from mdld_sep.core.errors import InputError, naming, note
from mdld_sep.core.wording import listed
from mdld_sep.dsp.streaming import resized
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.files.plain import native
from mdld_sep.recording.files.reading import open_sound
from mdld_sep.recording.files.stems import Target, energies_of, gain_to_fit, peak_of, write_file
from mdld_sep.recording.recording import BLOCK_SAMPLES
from mdld_sep.results.document import Result, Stem

Sound: TypeAlias = Callable[[], Blocks]  # gives (channels, BLOCK_SAMPLES) blocks
_BITS = {"PCM_16": 16, "PCM_24": 24}


def is_lossy(stem: Stem) -> bool:
    return stem.path.suffix in (".mp3", ".ogg")


def sound_of(stem: Stem, result: Result) -> Sound:
    """A stem that the user has worked on serves as it is, if it is still in step."""
    rate, samples = result.record.rate, result.record.samples
    stream = open_sound(stem.path).stream
    if stream.rate != rate:
        raise InputError(f"{stem.path}: is no longer at {rate} Hz; save it at that rate")

    def read() -> Blocks:
        blocks = resized(stream.read(), BLOCK_SAMPLES)
        sizes = [min(BLOCK_SAMPLES, samples - x) for x in range(0, samples, BLOCK_SAMPLES)]
        with naming(stem.path):
            for block, size in itertools.zip_longest(blocks, sizes):
                if block is None or block.shape[1] != size:
                    raise InputError(
                        f"is no longer {result.seconds:.2f} s long, so it is out of step with the "
                        "others; put it back as it was"
                    )
                yield block

    return read


def check_alike(stems: Iterable[Stem]) -> int:
    """Gives their number of channels."""
    channels = {stem.file: open_sound(stem.path).stream.channels for stem in stems}
    if len(set(channels.values())) > 1:
        raise InputError(f"{listed(list(channels))} no longer have the same number of channels")
    return next(iter(channels.values()))


def rewritten(result: Result, sounds: Mapping[int, Sound], draft: Path, workers: Workers) -> Result:
    """With these stems' new sounds in `draft`. They divide their shares of the energy anew."""
    stems = result.stems
    written = _write_all(result, sounds, 1.0, draft, workers)
    peak = max((x.peak for x in written.values() if x.can_clip), default=0)
    record = result.record
    if peak > 1:
        gain = gain_to_fit(peak)
        every = {row: sounds.get(row) or sound_of(stem, result) for row, stem in enumerate(stems)}
        written = _write_all(result, every, gain, draft, workers)
        record = replace(record, gain=record.gain * gain)
        note(f"a file would have clipped, so all are {-20 * np.log10(gain):.2f} dB quieter")
    if lossy := [stems[row].file for row in written if is_lossy(stems[row])]:
        note(f"{listed(lossy)} had to be coded again, which costs a little quality; WAV does not")
    share = sum(stems[row].energy_share for row in written)
    energy = sum(each.energy for each in written.values()) or 1
    changed = {
        row: replace(
            stems[row], path=x.path, digest=x.digest, energy_share=share * x.energy / energy
        )
        for row, x in written.items()
    }
    stems = tuple(changed.get(row, stem) for row, stem in enumerate(stems))
    return replace(result, record=record, stems=stems)


@dataclasses.dataclass(frozen=True)
class _Written:
    path: Path
    digest: str
    peak: float
    energy: float
    can_clip: bool


def _write_all(
    result: Result, sounds: Mapping[int, Sound], gain: float, draft: Path, workers: Workers
) -> dict[int, _Written]:
    def write(row: int) -> _Written:
        target, peaks, energies = _target_like(result.stems[row], result), [0.0], [0.0]

        def measured() -> Blocks:
            for block in sounds[row]():
                peaks.append(peak_of(block))
                energies.append(float(energies_of(block[None])[0]))
                yield block

        path = scratch_path(draft, target.format)
        write_file(measured, path, result.record.samples, target, gain)
        return _Written(path, file_digest(path), max(peaks), sum(energies), 0 < target.bits < 32)

    return dict(zip(sounds, workers.map(write, sounds), strict=True))


def scratch_path(draft: Path, container: str) -> Path:
    """Beside the draft, so that it is published only if it is moved there."""
    return draft.parent / f"{secrets.token_hex(8)}.{container}"


def _target_like(stem: Stem, result: Result) -> Target:
    sound, container = open_sound(stem.path), stem.path.suffix[1:]
    bits = 0
    if not is_lossy(stem):
        subtype = soundfile.info(native(stem.path)).subtype
        bits = _BITS.get(subtype, 32 if container == "wav" else 24)
    quality = result.settings.output.quality
    return Target(container, bits, quality, sound.stream.rate, sound.stream.channels, sound.tags)


def sum_of(sounds: Sequence[Sound]) -> Sound:
    return lambda: (np.sum(blocks, axis=0) for blocks in zip(*(x() for x in sounds), strict=True))
