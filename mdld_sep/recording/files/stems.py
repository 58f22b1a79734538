"""Writing blocks of sources to audio files, so that no format clips them."""

import contextlib
import errno
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mdld_sep.core.arrays import Blocks, Floats
from mdld_sep.core.digests import file_digest
from mdld_sep.core.errors import InputError, collect_warnings, warn
from mdld_sep.core.settings.schema import OutputSettings
from mdld_sep.recording.files.reading import open_sound
from mdld_sep.recording.files.tags import Tags
from mdld_sep.recording.files.wav import WavWriter

_FULL_SCALE = 1 - 2.0**-15
_LEAST_PEAK = 2.0**-10  # under this peak, 24 bits would hold less than a CD does
_LOSSY_MARGIN = 0.97
_BITS = {"wav": (32, 16, 24), "flac": (24, 16), "mp3": (), "ogg": ()}  # the default first
_MP3_RATES = (8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000)
MOST_CODED_CHANNELS = 8
_HIGHEST_VORBIS_RATE = 200_000


@dataclass(frozen=True)
class Target:
    """What a stem is written as. Those of one result differ only in their tags."""

    format: str
    bits: int  # 0 for a lossy format
    quality: float
    rate: int
    channels: int
    tags: Tags


def check_bits(settings: OutputSettings) -> None:
    allowed = _BITS[settings.format]
    if settings.bits is not None and settings.bits not in allowed:
        choices = " or ".join(map(str, sorted(allowed)))
        raise InputError(
            f"--bits must be {choices} for {settings.format}, not {settings.bits}"
            if allowed
            else f"{settings.format} has no bit depth; leave out --bits, or use wav or flac"
        )


def target_for(settings: OutputSettings, rate: int, channels: int, tags: Tags) -> Target:
    """Refuses what the format cannot hold, so call it before the work."""
    check_bits(settings)
    mono = settings.mono or settings.debleed
    kind, channels = settings.format, 1 if mono else channels
    if kind != "wav" and channels > MOST_CODED_CHANNELS:
        raise InputError(f"{kind} cannot hold {channels} channels; use wav, --mono or --channels")
    if kind == "mp3" and channels > 2:
        raise InputError(f"MP3 holds 2 channels, not {channels}; use --mono, or another --format")
    if (kind == "mp3" and rate not in _MP3_RATES) or (
        kind == "ogg" and rate > _HIGHEST_VORBIS_RATE
    ):
        raise InputError(f"{kind} cannot hold a rate of {rate} Hz; use wav or flac")
    tags = tags.without_layout() if mono else tags
    bits = settings.bits or next(iter(_BITS[kind]), 0)
    return Target(kind, bits, settings.quality, rate, channels, tags)


def mix_target(settings: OutputSettings, rate: int, channels: int, tags: Tags) -> Target:
    """A mix is for listening, so a rate that its format lacks becomes 48 kHz."""
    kind = settings.mixdown_format
    bits = settings.bits if settings.bits in _BITS[kind] else 24 * bool(_BITS[kind])
    fits = {"mp3": rate in _MP3_RATES, "ogg": rate <= _HIGHEST_VORBIS_RATE}.get(kind, True)
    new_rate = rate if fits else _MP3_RATES[-1]
    return Target(
        kind, bits or 0, settings.quality, new_rate, channels, tags.at_rate(rate, new_rate)
    )


def write_stems(
    blocks: Blocks, paths: list[Path], samples: int, targets: list[Target]
) -> tuple[Floats, list[str], float]:
    """Write (sources, channels, samples) blocks. A file gets its name only once it is whole.

    Gives each one's share of the energy and its digest, and the one gain that the format needed.
    """
    drafts, is_final = [path.with_suffix(".part") for path in paths], targets[0].bits == 32
    energies, peak = np.zeros(len(paths)), 0.0
    with contextlib.ExitStack() as stack:
        files = []
        for draft, target in zip(drafts, targets, strict=True):
            layout = (
                target.rate,
                (target.channels, samples),
                32,
                target.tags if is_final else Tags(),
            )
            files.append(stack.enter_context(contextlib.closing(WavWriter(draft, *layout))))
        for block in blocks:
            energies += energies_of(block)
            peak = peak if is_final else max(peak, peak_of(block))
            for file, rows in zip(files, block, strict=True):
                file.write(rows)
    gain = 1.0 if is_final else _convert(drafts, paths, samples, targets, gain_to_fit(peak))
    for draft, path in zip(drafts, paths, strict=True):
        draft.replace(path) if is_final else draft.unlink()
    digests = [file.digest for file in files] if is_final else [*map(file_digest, paths)]
    return energies / (energies.sum() or 1), digests, gain


def peak_of(block: Floats) -> float:
    return max(float(block.max()), -float(block.min()))


def energies_of(block: Floats) -> Floats:
    """About the mean, since a DC offset goes into one stem and is no sound."""
    flat = block.reshape(len(block), -1)
    with np.errstate(over="ignore"):
        energies = np.array([row @ row for row in flat], float)
        steady = np.square(np.einsum("scn->sc", block), dtype=float).sum(axis=1) / block.shape[2]
    if 1e-25 < energies.max() < np.inf and (steady <= 0.99 * energies).all():
        return np.asarray(energies - steady)
    # They left float32's range, or its precision.
    return np.asarray(block.var(axis=2, dtype=float).sum(axis=1) * block.shape[2])


def gain_to_fit(peak: float) -> float:
    """1, unless integer samples would clip or lose the signal."""
    return _FULL_SCALE / peak if peak > 1 or 0 < peak < _LEAST_PEAK else 1.0


def _convert(
    drafts: list[Path], paths: list[Path], samples: int, targets: list[Target], gain: float
) -> float:
    """A lossy coder overshoots, so its files are decoded, and if need be coded more quietly."""
    while True:
        for draft, path, target in zip(drafts, paths, targets, strict=True):
            write_file(open_sound(draft).stream.read, path, samples, target, gain)
        peak = 0.0 if targets[0].bits else max(_decoded_peak(path, samples) for path in paths)
        if peak <= 1:
            return gain
        gain *= _LOSSY_MARGIN / peak


def _decoded_peak(path: Path, samples: int) -> float:
    with collect_warnings():
        measured = [(peak_of(x), x.shape[1]) for x in open_sound(path).stream.read()]
    if sum(size for _, size in measured) < samples:
        raise OSError(errno.EIO, f"{path.name} came out short")
    return max(peak for peak, _ in measured)


def write_file(
    read: Callable[[], Blocks], path: Path, samples: int, target: Target, gain: float
) -> None:
    """Write (channels, samples) blocks at this gain."""
    blocks, draft = (block * gain for block in read()), path.with_suffix(".encoding")
    if target.format == "wav":
        layout = target.rate, (target.channels, samples), target.bits, target.tags
        with contextlib.closing(WavWriter(draft, *layout)) as file:
            for block in blocks:
                file.write(block)
    else:
        from mdld_sep.recording.files import encoding  # noqa: PLC0415 - a WAV starts faster without it

        fixed = encoding.VORBIS_LAYOUTS.get(target.channels) if target.format == "ogg" else None
        if fixed and target.tags.mask not in (0, *fixed[1]):
            warn("Ogg Vorbis has no name for this channel layout, so players will assume another")
        form = target.format, target.bits, target.quality
        encoding.encode(blocks, draft, form, (target.rate, target.channels), target.tags)
    draft.replace(path)
