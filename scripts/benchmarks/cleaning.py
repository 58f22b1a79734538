"""What `--denoise` and `--dereverb` gain, in sound and in recognised words."""

import collections
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import mdld_sep
from mdld_sep.arrays import Floats
from mdld_sep.errors import collect_warnings
from scripts.benchmarks.images import matched_sdrs, mean_sdr
from scripts.benchmarks.people_data import People, people_scene
from scripts.benchmarks.tables import Row, write_table
from scripts.rooms.conversation import true_turns
from scripts.rooms.scenes import RATE

_NOISY = ("seat", "podcast", "array", "xy")
_RECOGNISER = "openai/whisper-base"
_MARGIN = 0.2  # seconds kept on either side of a turn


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


def words_table(path: Path, audio: Path, small: bool) -> None:
    """Against the recogniser's own transcript of each dry voice, so model-labelled."""
    import jiwer  # noqa: PLC0415 - these need the words extra
    import transformers  # noqa: PLC0415

    recogniser = transformers.pipeline("automatic-speech-recognition", _RECOGNISER)

    def words(track: Floats, turns: Sequence[tuple[float, float, int]], talker: int) -> str:
        """Of its turns alone, as the recipe advises: in long pauses words are made up."""
        kept = np.zeros(len(track), bool)
        for start, end, _ in (turn for turn in turns if turn[2] == talker):
            kept[max(0, round((start - _MARGIN) * RATE)) : round((end + _MARGIN) * RATE)] = True
        if not kept.any():
            return ""
        spoken = np.float32(track[kept][: 30 * RATE] / np.abs(track).max())
        options = {"language": "en", "num_beams": 1, "max_new_tokens": 130}
        text = recogniser(spoken, generate_kwargs=options)["text"]
        return " ".join("".join(x for x in text.lower() if x.isalnum() or x == " ").split())

    true: list[str] = []
    heard: dict[str, list[str]] = collections.defaultdict(list)
    for seed, name in enumerate(("seat",) if small else (*_NOISY, "phones")):
        scene = people_scene(audio, name, seed)
        with collect_warnings():
            plain = mdld_sep.separate(scene.audio, RATE, len(scene.images), turns=True)
            both = mdld_sep.separate(
                scene.audio, RATE, model=plain.model, turns=True, denoise=True, dereverb=True
            )
        assert scene.dry is not None
        spoken = true_turns(scene.dry)
        true += [words(track, spoken, talker) for talker, track in enumerate(scene.dry)]
        best = np.square(scene.images).sum(axis=1).argmax(axis=1)
        for label, images, turns in (
            ("no flags", plain.sources, plain.turns or []),
            ("--denoise --dereverb", both.sources, both.turns or []),
            ("the true images", scene.images, spoken),
        ):
            order = matched_sdrs(scene.images, images)[1]
            heard[label] += [
                words(images[row, :, channel], turns, row)
                for row, channel in zip(order, best, strict=True)
            ]
    rows: list[Row] = [
        {"audio": x, "words wrong": f"{jiwer.wer(true, y):.1%}"} for x, y in heard.items()
    ]
    count = sum(len(text.split()) for text in true)
    caption = f"By {_RECOGNISER}, against its own transcripts of the dry voices: {count} words."
    write_table(path, rows, caption)
