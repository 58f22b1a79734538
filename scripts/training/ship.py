"""Copy trained weights into the package. Training itself never writes there."""

import shutil
from pathlib import Path

import click

from mdld_sep.networks.folders import CASCADES, SHIPPED, check_folder, write_manifest


def copy_weights(source: Path, folder: Path) -> None:
    """A cascade is replaced whole, so that no stage of a longer one is left."""
    for kind in (kind for kind in CASCADES if any(source.glob(f"{kind}_*.onnx"))):
        for stale in folder.glob(f"{kind}_*.onnx"):
            stale.unlink()
    for path in (*source.glob("*.onnx"), *source.glob("*.npz")):
        shutil.copy(path, folder)
    write_manifest(folder)


@click.command(help=__doc__)
@click.argument("source", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(source: Path) -> None:
    check_folder(source)
    copy_weights(source, SHIPPED)


if __name__ == "__main__":
    main()
