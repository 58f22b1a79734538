"""Install the project into clean environments outside the checkout, and try it there."""

import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import click

ROOT = Path(__file__).resolve().parent.parent
NEWEST_PYTHON = "3.14"  # as the README claims
_FILE = click.Path(exists=True, resolve_path=True, path_type=Path)
_IS_TYPED = "import importlib.resources as r; assert (r.files('mdld_sep') / 'py.typed').is_file()"


def _environment(folder: Path, *requirements: str, python: str = sys.executable) -> Path:
    """The folder of programs of a new environment that has these installed."""
    subprocess.run([python, "-m", "venv", folder], check=True)
    programs = folder / ("Scripts" if os.name == "nt" else "bin")
    options = "--quiet", "--disable-pip-version-check", "--no-compile"
    subprocess.run(
        [programs / "python", "-m", "pip", "install", *options, *requirements], check=True
    )
    return programs


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("song", type=_FILE)
@click.argument("room", type=_FILE)
@click.option(
    "--python", "pythons", multiple=True, help="An interpreter to try. Default: this one."
)
def install(song: Path, room: Path, pythons: tuple[str, ...]) -> None:
    """Separate SONG as an M4A, and ROOM, with the wheel, the sdist and the last commit."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        build = [sys.executable, "-m", "build", "--outdir", name, str(ROOT)]
        subprocess.run(build, check=True, cwd=scratch, stdout=subprocess.DEVNULL)
        coding = "-v", "error", "-i", str(song), "-t", "8", "-b:a", "256k", "song.m4a"
        subprocess.run(["ffmpeg", "-nostdin", *coding], check=True, cwd=scratch)
        origins = {kind: str(next(scratch.glob(f"*.{kind}"))) for kind in ("whl", "tar.gz")}
        origins["git"] = f"git+{ROOT.as_uri()}"
        for python, kind in itertools.product(pythons or [sys.executable], origins):
            with tempfile.TemporaryDirectory(dir=scratch) as place:
                programs = _environment(Path(place, "env"), origins[kind], python=python)
                _try(programs, Path(place), [scratch / "song.m4a", room])
            click.echo(f"The install from {kind} works on {python}.")


def _try(programs: Path, place: Path, mixtures: list[Path]) -> None:
    separate: list[str | Path] = [programs / "mdld-sep", "separate"]
    subprocess.run([*separate, mixtures[0], "--config", "paper-music"], check=True, cwd=place)
    subprocess.run([*separate, *mixtures, "--report"], check=True, cwd=place)
    subprocess.run([programs / "python", "-c", _IS_TYPED], check=True, cwd=place)
    for path, expected in zip(mixtures, [("instantaneous", 4), ("convolutive", 3)], strict=True):
        model = json.loads((place / "separated" / path.stem / "model.json").read_text("utf-8"))
        is_whole = "report.html" in model["result"]["files"]
        if (model["mixing"], len(model["means"])) != expected or not is_whole:
            raise click.ClickException(f"{path.name} gave another result")


@main.command()
def oldest() -> None:
    """Run the tests on the lower bound of every dependency."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    bounds = project["dependencies"] + project["optional-dependencies"]["dask"]
    pins = [bound.split(",")[0].replace(">=", "==") for bound in bounds]
    with tempfile.TemporaryDirectory() as name:
        programs = _environment(Path(name), *pins, "--editable", f"{ROOT}[test]")
        sys.exit(
            subprocess.run(
                [programs / "python", "-m", "pytest", "-n", "2"], cwd=ROOT, check=False
            ).returncode
        )


@main.command()
@click.option("--python", help=f"Python {NEWEST_PYTHON}. Default: found, or made by micromamba.")
def newest(python: str | None) -> None:
    """Run the tests of audio files on the newest Python that we claim, and newest dependencies."""
    with tempfile.TemporaryDirectory() as name:
        python = python or _newest_python(Path(name, "python"))
        needs = "pytest", "pytest-xdist", "hypothesis", "--editable", str(ROOT)
        programs = _environment(Path(name, "env"), *needs, python=python)
        tests = "-m", "pytest", "-q", "-n", "2", "tests/recording/files"
        sys.exit(subprocess.run([programs / "python", *tests], cwd=ROOT, check=False).returncode)


def _newest_python(folder: Path) -> str:
    found = shutil.which(f"python{NEWEST_PYTHON}")
    # A version manager may have a stand-in on the path that does not run.
    if found and not subprocess.run([found, "-V"], capture_output=True, check=False).returncode:
        return found
    if not shutil.which("micromamba"):
        raise click.ClickException(f"install Python {NEWEST_PYTHON} or micromamba")
    create = "micromamba", "create", "--yes", "--quiet", "--channel", "conda-forge", "--prefix"
    subprocess.run([*create, folder, f"python={NEWEST_PYTHON}"], check=True)
    return str(folder / ("python.exe" if os.name == "nt" else "bin/python"))


if __name__ == "__main__":
    main()
