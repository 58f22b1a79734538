"""The folder of --voices."""

import re
from pathlib import Path

from mdld_sep.core.errors import InputError, naming
from mdld_sep.core.settings import Settings
from mdld_sep.dsp.workers import start_workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.recording.files.listing import sounds_in
from mdld_sep.recording.files.reading import open_stream
from mdld_sep.voices.known import Voiceprint, known_voices

_NOBODY = re.compile(r"mixdown|rest|noise|reverb|report-.*")  # in a result that serves as voices


def read_voices(folder: Path, settings: Settings) -> dict[str, Voiceprint]:
    """By their files' names, without the endings."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is no folder; give one with an audio file for each person")
    if not (files := [x for x in sounds_in(folder) if not _NOBODY.fullmatch(x.stem)]):
        raise InputError(f"{folder}: holds no audio; give a file for each person, named after them")
    with naming(folder), start_workers(settings.blocks.threads) as workers:
        samples = ((path.stem, path.name, open_stream(path)) for path in files)
        return known_voices(samples, networks_for(settings), workers)
