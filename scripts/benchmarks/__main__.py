"""Run benchmarks by name, writing Markdown and CSV."""

import importlib
from pathlib import Path

import click

from mdld_sep.core.allocator import keep_freed_memory
from mdld_sep.core.errors import InputError
from scripts.benchmarks import bands, data, rooms
from scripts.benchmarks.counting import counting_table
from scripts.benchmarks.robustness import robustness_table
from scripts.benchmarks.separation import separation_tables

_WHOLE_TABLES = {
    "bands": bands.band_tables,
    "rooms": rooms.separation_table,
    "room-peers": rooms.peers_table,
    "room-turns": rooms.turns_table,
    "room-counting": rooms.counting_table,
}
_WITH_EXTRAS = {  # as module and function, imported only when they are run
    "people": "people.people_tables",
    "people-counted": "people.counted_table",
    "people-walkers": "people.walkers_table",
    "people-real": "people.real_table",
    "debleed": "tracks.debleed_table",
    "real-calls": "real.calls_table",
    "real-headsets": "real.headsets_table",
    "close": "tracks.close_table",
    "meetings": "meetings.meetings_table",
    "corrections": "meetings.corrections_table",
    "editor": "editor.editor_table",
    "episodes": "episodes.episodes_table",
    "mono": "voices.mono_table",
    "mono-tuning": "voices.tuning_table",
    "verification": "voices.verification_table",
    "known-voices": "voices.known_table",
    "recorders": "tracks.recorders_table",
    "microphones": "tracks.microphones_table",
    "cleaning": "cleaning.cleaning_table",
    "words": "transcripts.words_table",
    "speed": "speed.speed_table",
}
NAMES = (
    "stereo",
    "multichannel",
    "counting",
    "robustness",
    *_WHOLE_TABLES,
    *_WITH_EXTRAS,
)
_CONVERSATIONS = 100


def run(name: str, audio: Path, output: Path, small: bool) -> None:
    def mixtures(*names: str) -> list[data.Mixture]:
        if small:
            return [data.load_mixture(audio, names[0]).first(3)]
        return [data.load_mixture(audio, each) for each in names]

    if name == "stereo":
        separation_tables(output / name, mixtures(*data.STEREO, *data.PIECES))
    elif name == "multichannel":
        separation_tables(output / name, mixtures(*data.MULTICHANNEL))
    elif name == "counting":
        real = mixtures(*data.STEREO, *data.MULTICHANNEL, *data.PIECES)
        counting_table(output / name, audio, real, 3 if small else _CONVERSATIONS)
    elif name == "robustness":
        robustness_table(output / name, mixtures(*data.STEREO, *data.MULTICHANNEL, *data.PIECES))
    elif name in _WHOLE_TABLES:
        _WHOLE_TABLES[name](output / name, audio, small)
    else:
        module, function = _WITH_EXTRAS[name].split(".")
        write = getattr(importlib.import_module(f"scripts.benchmarks.{module}"), function)
        write(output / name, audio, small)


@click.command(help=__doc__)
@click.argument("names", nargs=-1, required=True, type=click.Choice(NAMES))
@click.option("--audio", type=click.Path(path_type=Path), required=True, help="The data folder.")
@click.option("--output", type=click.Path(path_type=Path), required=True)
@click.option("--small", is_flag=True, help="A quick version, whose figures mean little.")
def main(names: tuple[str, ...], audio: Path, output: Path, small: bool) -> None:
    keep_freed_memory()
    try:
        for name in names:
            run(name, audio, output / "small" if small else output, small)  # never to be published
    except InputError as error:
        raise click.ClickException(f"{error} (AUDIO names the data folder)") from None


if __name__ == "__main__":
    main()
