"""How often the count of sources is right, beside DEMIX."""

from pathlib import Path

from tqdm import tqdm

import mdld_sep
from mdld_sep.core.errors import collect_warnings
from scripts.benchmarks.data import Mixture, load_speakers, random_conversation
from scripts.benchmarks.tables import Row, write_table

_LOCATORS = {"ours": "peaks", "DEMIX": "demix"}


def counts(mixture: Mixture) -> dict[str, int]:
    found = {}
    for name, locator in _LOCATORS.items():
        settings = mdld_sep.load_settings(None, {"locate.method": locator})
        with collect_warnings():
            found[name] = len(mdld_sep.fit(mixture.audio, mixture.rate, settings=settings).weights)
    return found


def counting_table(path: Path, audio: Path, mixtures: list[Mixture], conversations: int) -> None:
    rows: list[Row] = [
        {"mixture": x.name, "sources": len(x.sources), **counts(x)} for x in mixtures
    ]
    speakers, right = load_speakers(audio), dict.fromkeys(_LOCATORS, 0)
    for seed in tqdm(range(conversations), disable=None):
        mixture = random_conversation(speakers, seed)
        for name, count in counts(mixture).items():
            right[name] += count == len(mixture.sources)
    tally = {name: f"{number} right" for name, number in right.items()}
    rows.append(
        {"mixture": f"{conversations} random speech mixtures", "sources": "2 to 6", **tally}
    )
    write_table(path, rows, "Counted sources.")
