"""What `--denoise` and `--dereverb` gain."""

from pathlib import Path

import numpy as np

import mdld_sep
from mdld_sep.core.errors import collect_warnings
from scripts.benchmarks.images import mean_sdr
from scripts.benchmarks.people_data import People, people_scene
from scripts.benchmarks.tables import Row, write_table
from scripts.rooms.scenes import RATE

_NOISY = ("seat", "podcast", "array", "xy")


def _gain(scenes: list[People], flag: str) -> dict[str, str | float]:
    """With the same model for both, so that only the flag differs."""
    scores = []
    for scene in scenes:
        true = scene.images if scene.early is None else scene.early
        settings = mdld_sep.load_settings(None, {f"output.{flag}": True})
        with collect_warnings():
            plain = mdld_sep.separate(scene.audio, RATE, len(true))
            cleaned = mdld_sep.separate(scene.audio, RATE, model=plain.model, settings=settings)
        scores.append([mean_sdr(true, x.sources) for x in (plain, cleaned)])
    without, with_it = np.mean(scores, axis=0).tolist()
    return {"without": without, "with": with_it, "gain": with_it - without}


def cleaning_table(path: Path, audio: Path, small: bool) -> None:
    seconds, names = (8, _NOISY[:1]) if small else (30, _NOISY)
    rows: list[Row] = []
    noises = {
        "pink noise": ("pink", -10.0),
        "real noise": ("real", -10.0),
        "no noise": ("pink", -90.0),
    }
    for label, noise in list(noises.items())[: 1 if small else None]:
        scenes = [
            people_scene(audio, x, n, seconds=seconds, noise=noise) for n, x in enumerate(names)
        ]
        rows.append({"work": f"--denoise, {label}", **_gain(scenes, "denoise")})
    echoes = [("array", 0.5), ("array", 0.7), ("podcast", None), ("phones", None), ("seat", None)]
    for name, time in echoes[-1:] if small else echoes:
        scenes = [
            people_scene(audio, name, n, seconds=seconds, reverberation=time, early=True)
            for n in range(2 if time else 1)
        ]
        label = f"{name} at {time} s" if time else name
        rows.append({"work": f"--dereverb, {label}", **_gain(scenes, "dereverb")})
    caption = "Image SDR in dB, count given. --dereverb is scored against the first 50 ms."
    write_table(path, rows, caption)
