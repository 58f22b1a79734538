"""Install the project into clean environments outside the checkout, and try it there."""

import json
import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

import click

ROOT = Path(__file__).resolve().parent.parent
_IS_TYPED = "import importlib.resources as r; assert (r.files('mdld_sep') / 'py.typed').is_file()"


def _environment(folder: Path, *requirements: str) -> Path:
    """The folder of programs of a new environment that has these installed."""
    venv.create(folder, with_pip=True, symlinks=os.name != "nt")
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
@click.argument("mixture", type=click.Path(exists=True, resolve_path=True, path_type=Path))
def install(mixture: Path) -> None:
    """Separate MIXTURE with the wheel, the sdist and the last commit."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        build = [sys.executable, "-m", "build", "--outdir", name, str(ROOT)]
        subprocess.run(build, check=True, cwd=scratch, stdout=subprocess.DEVNULL)
        origins = {kind: str(next(scratch.glob(f"*.{kind}"))) for kind in ("whl", "tar.gz")}
        for kind, origin in (origins | {"git": f"git+{ROOT.as_uri()}"}).items():
            programs, output = _environment(scratch / kind, origin), scratch / f"from-{kind}"
            separate: list[str | Path] = [programs / "mdld-sep", "separate", mixture, "-o", output]
            subprocess.run([*separate, "--config", "paper-music"], check=True, cwd=scratch)
            subprocess.run([*separate, "--report"], check=True, cwd=scratch)
            subprocess.run([programs / "python", "-c", _IS_TYPED], check=True, cwd=scratch)
            model = json.loads((output / mixture.stem / "model.json").read_text("utf-8"))
            if (
                model["settings"]["method"] != "learned"
                or "report.html" not in model["result"]["files"]
            ):
                raise click.ClickException(f"the install from {kind} gave another result")
            click.echo(f"The install from {kind} works.")


@main.command()
def oldest() -> None:
    """Run the tests on the lower bound of every dependency."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    bounds = project["dependencies"] + project["optional-dependencies"]["dask"]
    pins = [bound.split(",")[0].replace(">=", "==") for bound in bounds]
    with tempfile.TemporaryDirectory() as name:
        programs = _environment(Path(name), *pins, "--editable", f"{ROOT}[test]")
        sys.exit(
            subprocess.run([programs / "python", "-m", "pytest"], cwd=ROOT, check=False).returncode
        )


if __name__ == "__main__":
    main()
