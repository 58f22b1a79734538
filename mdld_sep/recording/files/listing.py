"""What a folder holds, in the order in which people count."""

from pathlib import Path

from natsort import natsorted, ns

from mdld_sep.core.errors import InputError
from mdld_sep.recording.files.reading import AUDIO_SUFFIXES


def entries(folder: Path) -> list[Path]:
    """Hidden ones are left out: they are drafts, or the ._name files that macOS leaves."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}); check the path") from None
    return natsorted(paths, key=lambda path: path.name, alg=ns.IGNORECASE)


def sounds_in(folder: Path) -> list[Path]:
    return [x for x in entries(folder) if x.suffix.lower() in AUDIO_SUFFIXES and not x.is_dir()]
