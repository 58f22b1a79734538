"""Mix tracks by angles or by a matrix, into a folder that separate and evaluate take.

\b
Examples:
  python -m scripts.mix bass-db/groove --angles 10,33,57,80 -o data/groove
  python -m scripts.mix a.wav b.wav c.wav d.wav --matrix matrix.csv --equal-power -o data/abcd
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np
import soundfile

from mdld_sep.core.arrays import Floats
from mdld_sep.core.atomic import writing_to
from mdld_sep.core.errors import InputError, naming
from mdld_sep.core.limits import MAX_DOCUMENT_BYTES
from mdld_sep.core.tables.delimited import parse_table
from mdld_sep.core.text import read_text
from mdld_sep.directional.sphere import from_angles
from mdld_sep.recording.files.reading import read_audio
from mdld_sep.scoring.datasets.folders import tracks_in
from mdld_sep.scoring.signals import main_axis

_PEAK = 0.9


def panned(degrees: Sequence[float]) -> Floats:
    """The (2, sources) matrix for these angles: 0 is left, 45 centre and 90 right."""
    return from_angles(np.radians(degrees)).T


def read_tracks(paths: Sequence[Path], equal_power: bool = False) -> tuple[Floats, int]:
    """Mono (sources, samples), the shorter ones ending in silence, and their rate."""
    signals, rates = zip(*map(read_audio, paths), strict=True)
    if len(set(rates)) > 1:
        raise InputError(f"the tracks have rates of {sorted(set(rates))} Hz; resample them to one")
    tracks = np.zeros((len(paths), max(map(len, signals))))
    for path, track, signal in zip(paths, tracks, signals, strict=True):
        if not (np.isfinite(signal).all() and signal.any()):
            raise InputError(f"{path}: is silent or holds NaN; leave it out")
        track[: len(signal)] = signal @ main_axis(signal.T @ signal)[0]
    return tracks / tracks.std(axis=1, keepdims=True) if equal_power else tracks, rates[0]


def write_piece(
    folder: Path, names: Sequence[str], tracks: Floats, mixing: Floats, rate: int
) -> None:
    """Write NAME_mix.wav beside its tracks, all at one gain, into a new folder."""
    if mixing.shape[1] != len(tracks):
        raise InputError(f"there are {len(tracks)} tracks, but positions for {mixing.shape[1]}")
    if len({name.casefold() for name in names}) < len(names):
        raise InputError("two tracks have one name; rename one")
    if folder.exists():
        raise InputError(f"{folder}: already exists; remove it, or choose another -o")
    mixture = mixing @ tracks
    if not mixture.any():
        raise InputError("these gains give silence; check the matrix")
    gain = _PEAK / max(np.abs(mixture).max(), np.abs(tracks).max())
    with writing_to(folder):
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=folder.parent) as staging:
            draft = Path(staging) / "piece"
            draft.mkdir()
            for name, signal in zip(
                [f"{folder.name}_mix", *names], [mixture.T, *tracks], strict=True
            ):
                soundfile.write(draft / f"{name}.wav", signal * gain, rate, "FLOAT")
            draft.rename(folder)


@click.command(help=__doc__)
@click.argument(
    "inputs", metavar="TRACKS...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@click.option("--angles", metavar="A,B,...", help="One for each track: 0 is left, 90 right.")
@click.option("--matrix", type=click.Path(path_type=Path), help="CSV: a row for each channel.")
@click.option("--equal-power", is_flag=True, help="Bring the tracks to one level first.")
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), required=True, help="A new folder."
)
def main(
    inputs: tuple[Path, ...],
    angles: str | None,
    matrix: Path | None,
    equal_power: bool,
    output: Path,
) -> None:
    if (angles is None) == (matrix is None):
        raise click.UsageError("give either --angles or --matrix")
    try:
        paths = [path for x in inputs for path in (tracks_in(x) if x.is_dir() else [x])]
        if not paths:
            raise InputError(f"{inputs[0]}: holds no tracks")
        with naming(matrix or "--angles"):
            if matrix:
                mixing = parse_table(
                    lambda: [read_text(matrix, MAX_DOCUMENT_BYTES)], plain=True
                ).values
            else:
                mixing = panned(
                    parse_table(lambda: [str(angles).replace(",", "\n")], plain=True)
                    .values[:, 0]
                    .tolist()
                )
        tracks, rate = read_tracks(paths, equal_power)
        write_piece(output, [path.stem for path in paths], tracks, mixing, rate)
    except InputError as error:
        raise click.ClickException(str(error)) from None
    click.echo(f"{output}: {', '.join(path.name for path in paths)} in {len(mixing)} channels")


if __name__ == "__main__":
    main()
