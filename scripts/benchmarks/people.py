"""People who move: the count, the sound, who spoke when, and what the warnings are worth."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyannote.core import Annotation, Segment, Timeline
from pyannote.metrics.diarization import DiarizationErrorRate
from tqdm import tqdm

import mdld_sep
from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import Note, collect_warnings
from mdld_sep.recording.files.reading import read_audio
from scripts.benchmarks import room_data
from scripts.benchmarks.images import mean_sdr, mean_si_sdr
from scripts.benchmarks.people_data import AT_ONE_SPOT, MOVING, People, people_scene
from scripts.benchmarks.tables import Row, write_table
from scripts.rooms.conversation import true_turns
from scripts.rooms.scenes import RATE, Scene

_DRAWS, _XY_DRAWS, _PAIRS = 4, 10, 8
_WALKS = {10: range(10), 36: range(10, 14)}  # the draws for each length in seconds
_POOR_DB, _GOOD_DB = 8, 15


@dataclass(frozen=True)
class Result:
    sdr: float
    is_right: bool  # the count
    warned: bool
    turn_error: float = np.nan


def turn_error(dry: Floats, turns: Sequence[tuple[float, float, int]]) -> float:
    """The diarization error rate by pyannote, with overlap counted and no collar."""
    sides = Annotation(), Annotation()
    for side, listed in zip(sides, (true_turns(dry), turns), strict=True):
        for start, end, talker in listed:
            side[Segment(start, end), talker] = talker
    return float(DiarizationErrorRate()(*sides, uem=Timeline([Segment(0, dry.shape[1] / RATE)])))


def unaided(scene: Scene) -> Result:
    dry = scene.dry if isinstance(scene, People) else None
    with collect_warnings() as said:
        found = mdld_sep.separate(scene.audio, scene.rate, turns=dry is not None)
    return Result(
        mean_sdr(scene.images, found.sources),
        len(found.sources) == len(scene.images),
        any(not isinstance(each, Note) for each in said),
        np.nan if dry is None else turn_error(dry, found.turns or []),
    )


def people_tables(path: Path, audio: Path, small: bool) -> None:
    names, draws = (("sway", "xy"), 1) if small else ((*MOVING, *AT_ONE_SPOT), _DRAWS)
    results = {
        name: [
            unaided(people_scene(audio, name, n, seconds=5 if small else 60)) for n in range(draws)
        ]
        for name in tqdm(names, disable=None)
    }
    groups = {name: (name,) for name in names} | {
        "the first six": MOVING,
        "the last two": AT_ONE_SPOT,
    }
    rows: list[Row] = []
    for label, members in (groups | {"all eight": names}).items():
        found = [each for name in members for each in results.get(name, [])]
        rows.append(
            {
                "scene": label,
                "image SDR": float(np.mean([each.sdr for each in found])),
                "worst": min(each.sdr for each in found),
                "count right": f"{np.mean([each.is_right for each in found]):.0%}",
                "diarization error": f"{np.mean([each.turn_error for each in found]):.1%}",
            }
        )
    write_table(path, rows, f"With no options; {draws} draws of each scene.")

    hard = [room_data.load_scene(audio, x) for x in (*room_data.LIVE, *room_data.ARRAYS)]
    hard += [scene for scene, _ in _moving_scenes(audio)]
    found = [each for own in results.values() for each in own]
    found += [unaided(scene) for scene in hard[: 1 if small else None]]
    classes = {
        f"under {_POOR_DB} dB": [x.warned for x in found if x.sdr < _POOR_DB],
        "between": [x.warned for x in found if _POOR_DB <= x.sdr <= _GOOD_DB],
        f"over {_GOOD_DB} dB": [x.warned for x in found if x.sdr > _GOOD_DB],
    }
    rows = [
        {"results": x, "how many": len(y), "with a warning": sum(y)} for x, y in classes.items()
    ]
    caption = "Those scenes, the live and array mixtures, and audio/moving, with no options."
    write_table(path.with_name(f"{path.name}-warnings"), rows, caption)


def _moving_scenes(audio: Path) -> list[tuple[Scene, Floats]]:
    """Each with the peer's outputs."""
    scenes = []
    for folder in sorted((audio / "moving").iterdir()):
        images, peers = (
            np.array([read_audio(x)[0] for x in sorted(folder.glob(f"{stem}_*"))], np.float32)
            for stem in ("image", "peer")
        )
        scenes.append((Scene(folder.name, images.sum(axis=0), images), peers))
    return scenes


def counted_table(path: Path, audio: Path, small: bool) -> None:
    """With the count given."""

    def separated(scene: Scene, channels: slice = slice(None)) -> mdld_sep.Separation:
        with collect_warnings():
            return mdld_sep.separate(scene.audio[:, channels], RATE, len(scene.images))

    crossed = [
        people_scene(audio, "xy", n, seconds=4 if small else 60)
        for n in range(1 if small else _XY_DRAWS)
    ]
    found = [separated(scene) for scene in crossed]
    rooms = sum(isinstance(each.model, mdld_sep.RoomModel) for each in found)
    sdr = float(
        np.mean([mean_sdr(x.images, y.sources) for x, y in zip(crossed, found, strict=True)])
    )
    rows: list[Row] = [
        {
            "work": f"xy, {rooms} of {len(found)} taken as a room",
            "measure": "image SDR",
            "ours": sdr,
        }
    ]
    pairs = [
        people_scene(audio, "pairs", n, seconds=2 if small else 8)
        for n in range(1 if small else _PAIRS)
    ]
    for label, channels in (("six", slice(None)), ("two", slice(0, 4, 3))):
        scores = [mean_si_sdr(x.images, separated(x, channels).sources) for x in pairs]
        rows.append(
            {
                "work": f"pairs, {label} microphones",
                "measure": "SI-SDR",
                "ours": float(np.mean(scores)),
            }
        )
    for movers in range(1 if small else 3):
        scenes = [x for x in _moving_scenes(audio) if x[0].name.startswith(str(movers))]
        ours = np.mean([mean_si_sdr(x.images, separated(x).sources) for x, _ in scenes])
        theirs = np.mean([mean_si_sdr(x.images, peers) for x, peers in scenes])
        work = f"two talkers at once, {movers} moving"
        rows.append(
            {"work": work, "measure": "SI-SDR", "ours": float(ours), "Attention IVA": float(theirs)}
        )
    write_table(path, rows, "In dB, with the count given. SI-SDR is at the first microphone.")


def walkers_table(path: Path, audio: Path, small: bool) -> None:
    rows: list[Row] = []
    for seconds, seeds in ({4: range(1)} if small else _WALKS).items():
        scores, right, silent = [], 0, 0
        for scene in (people_scene(audio, "walkers", n, seconds=seconds) for n in seeds):
            with collect_warnings():
                scores.append(
                    mean_si_sdr(scene.images, mdld_sep.separate(scene.audio, RATE, 2).sources)
                )
            with collect_warnings() as said:
                is_right = len(mdld_sep.fit(scene.audio, RATE).weights) == 2
            right += is_right
            silent += not is_right and all(isinstance(each, Note) for each in said)
        rows.append(
            {
                "walkers": f"{seconds} s",
                "SI-SDR": float(np.mean(scores)),
                "worst": min(scores),
                "counted right": f"{right} of {len(seeds)}",
                "wrong in silence": silent,
            }
        )
    write_table(path, rows, "SI-SDR in dB with the count given, and the count with no options.")


def real_table(path: Path, audio: Path, small: bool) -> None:
    rows: list[Row] = []
    for file in sorted((audio / "real").glob("*_[0-9].flac"))[: 1 if small else None]:
        channels = "2-5" if file.stem.startswith("six_channels") else None
        with collect_warnings():
            model = mdld_sep.fit(*read_audio(file), channels=channels)
        rows.append(
            {"recording": file.stem, "talkers": file.stem[-1], "counted": len(model.weights)}
        )
    write_table(path, rows, "The count in real recordings, with no options but --channels 2-5.")
