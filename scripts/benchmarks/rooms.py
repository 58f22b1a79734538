"""Rooms: image SDR beside the peers, talkers in turns, the count, and the two distributions."""

from pathlib import Path

import numpy as np
from tqdm import tqdm

import mdld_sep
from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import collect_warnings
from scripts.benchmarks import data, room_data
from scripts.benchmarks.images import matched_sdrs, mean_sdr
from scripts.benchmarks.tables import Row, with_mean, write_table
from scripts.rooms.scenes import Scene, random_talk

SYSTEMS: dict[str, dict[str, object]] = {
    "learned": {},
    "wiener": {"method": "wiener"},
    "soft": {"method": "soft"},
    "hard": {"method": "hard"},
    "wiener, DLD": {"method": "wiener", "room.distribution": "laplacian"},
}
_PEER_FRAMING = 2048, 512  # 128 ms
_SIMULATED = [(2, 2), (2, 3), (2, 3), (2, 4), (3, 3), (4, 3), (4, 5), (8, 4)]


def separated(scene: Scene, system: str) -> Floats:
    """With the count given, and no other option."""
    settings = mdld_sep.load_settings(None, SYSTEMS[system])
    with collect_warnings():
        return mdld_sep.separate(
            scene.audio, scene.rate, len(scene.images), settings=settings
        ).sources


def count_of(scene: Scene) -> tuple[int, bool]:
    """The count, or 0 if it was taken for a panned mix; and whether a warning came with it."""
    with collect_warnings() as warnings:
        model = mdld_sep.fit(scene.audio, scene.rate)
    return len(model.weights) * isinstance(model, mdld_sep.RoomModel), bool(warnings)


def _ours(scene: Scene) -> dict[str, str | float]:
    scores = {name: mean_sdr(scene.images, separated(scene, name)) for name in SYSTEMS}
    return {"mixture": scene.name, **scores}


def _named_scenes(audio: Path, small: bool) -> dict[str, list[Scene]]:
    groups = {"live": room_data.LIVE, "array": tuple(room_data.ARRAYS)}
    return {
        group: [room_data.load_scene(audio, names[0]).first(2)]
        if small
        else [room_data.load_scene(audio, name) for name in names]
        for group, names in groups.items()
    }


def separation_table(path: Path, audio: Path, small: bool) -> None:
    rows: list[Row] = []
    for group, scenes in _named_scenes(audio, small).items():
        found = [_ours(x) | {"counted": f"{count_of(x)[0]} of {len(x.images)}"} for x in scenes]
        rows += with_mean(found, f"mean of the {group} mixtures")
    speakers, seeds = data.load_speakers(audio), range(1 if small else 16)
    made = (
        random_talk(speakers, _SIMULATED[n % 8], 10, False, -50, np.random.default_rng([9, n]))
        for n in seeds
    )
    rows += with_mean([_ours(x) for x in made], f"mean of {len(seeds)} simulated rooms")[-1:]
    write_table(path, rows, "Image SDR in dB, with the count given.")


def peers_table(path: Path, audio: Path, small: bool) -> None:
    from scripts.benchmarks import peers  # noqa: PLC0415 - needs the bench extra

    def scores(scene: Scene) -> Row:
        found = {
            name: run(scene.audio, len(scene.images), _PEER_FRAMING)
            for name, run in peers.peers_for(scene.audio.shape[1], len(scene.images)).items()
        }
        found["oracle"] = peers.oracle(scene.audio, scene.images, _PEER_FRAMING)
        return {"mixture": scene.name, **{k: mean_sdr(scene.images, x) for k, x in found.items()}}

    rows: list[Row] = []
    for group, scenes in _named_scenes(audio, small).items():
        found = [scores(scene) for scene in tqdm(scenes, disable=None)]
        rows += with_mean(found, f"mean of the {group} mixtures")
    caption = "Image SDR in dB, in frames of 128 ms. A mean is over the mixtures that have a score."
    write_table(path, rows, caption)


def turns_table(path: Path, audio: Path, small: bool) -> None:
    rows: list[Row] = []
    minutes, methods = 0.3 if small else 20, ("learned", "wiener")
    for label, late in (("three talkers", 0.0), ("the third comes in for the last tenth", 0.9)):
        scene = room_data.before_the_head(audio, 3, 60 * minutes, 0, late * (not small))
        row: dict[str, str | float] = {"work": f"{minutes:g} min, {label}"}
        for method in methods:
            sdrs = matched_sdrs(scene.images, separated(scene, method))[0]
            row |= {method: float(sdrs.mean()), f"{method}, third talker": float(sdrs[2])}
        rows.append(row | {"counted right": f"{int(count_of(scene)[0] == 3)} of 1"})
    seeds = range(1 if small else 12)
    noisy = [room_data.before_the_head(audio, 2 + n % 2, 40, n, noise_db=-15) for n in seeds]
    means = {
        x: float(np.mean([mean_sdr(s.images, separated(s, x)) for s in noisy])) for x in methods
    }
    right = sum(count_of(scene)[0] == len(scene.images) for scene in noisy)
    work = "40 s, two or three talkers, noise 15 dB down"
    rows.append({"work": work, **means, "counted right": f"{right} of {len(noisy)}"})
    write_table(path, rows, "Talkers in turns before the dummy head. Image SDR in dB, count given.")


def counting_table(path: Path, audio: Path, small: bool) -> None:
    tallies: dict[str, list[tuple[int, bool]]] = {}
    for seed in tqdm(range(2 if small else 108), disable=None):
        scene = room_data.talk_to_count(audio, seed)
        count, warned = count_of(scene)
        for group in (scene.name.split()[0], scene.name.split(" ", 2)[2], "all"):
            tallies.setdefault(group, []).append((count - len(scene.images), warned))
    rows: list[Row] = [
        {
            "scenes": group,
            "how many": len(found),
            "right": f"{np.mean([error == 0 for error, _ in found]):.0%}",
            "too few": sum(error < 0 for error, _ in found),
            "too many": sum(error > 0 for error, _ in found),
            "right, but warned": sum(error == 0 and warned for error, warned in found),
        }
        for group, found in sorted(tallies.items(), key=lambda item: item[0] == "all")
    ]
    write_table(path, rows, "The count of 2 to 4 talkers in the measured rooms, with no options.")
