"""Words that are wrong or under the wrong name (cpWER; Watanabe and others, 2020).

Each run is a whole command, beside faster-whisper alone on the mixture with our turns.
"""

import json
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import jiwer
import numpy as np
import soundfile
from scipy.optimize import linear_sum_assignment
from whisper_normalizer.english import EnglishTextNormalizer

from mdld_sep import load_settings
from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError
from mdld_sep.results.document import read_result
from mdld_sep.results.transcript.models import prepare
from scripts.benchmarks.people_data import people_scene
from scripts.benchmarks.tables import Row, write_table
from scripts.benchmarks.timing import run_command
from scripts.benchmarks.whisper_alone import words_in
from scripts.rooms.conversation import true_turns
from scripts.rooms.scenes import RATE

_SCENES = {"seat": 0, "array": 2, "phones": 4}  # with their seeds
_LABELLERS = "openai/whisper-large-v3-turbo", "openai/whisper-small"  # the first that can be had
_MODELS = "openai/whisper-base", "openai/whisper-small"
_MARGIN = 0.2  # seconds kept on either side of a turn
_NORMALISER = EnglishTextNormalizer()


def _normalised(text: str) -> str:
    """By Whisper's own rules, so that "Mr." and "mister" are one word; and "OK" and "okay"."""
    return " ".join("okay" if x == "ok" else x for x in _NORMALISER(text).split())


@dataclass(frozen=True)
class _Talk:
    path: Path
    said: list[str]  # by each person


def cp_errors(said: Sequence[str], heard: Sequence[str]) -> int:
    """Under the best pairing of people with outputs. Those left over are paired with silence."""

    def errors(true: str, guess: str) -> int:
        if not (true and guess):
            return len((true or guess).split())
        found = jiwer.process_words(true, guess)
        return int(found.substitutions + found.deletions + found.insertions)

    size = max(len(said), len(heard))
    truths, guesses = ([*side, *[""] * (size - len(side))] for side in (said, heard))
    costs = np.array([[errors(true, guess) for guess in guesses] for true in truths])
    return int(costs[linear_sum_assignment(costs)].sum())


def _folder(model: str) -> Path:
    return prepare(load_settings(None, {"transcript.model": model}).transcript)


def _worded(audio: Path) -> Iterator[_Talk]:
    folder = audio / "conversation" / "worded"
    for path in [folder / "consultation.mp3", *sorted(folder.glob("*.flac"))]:
        said: dict[str, str] = {}
        is_timed = path.with_suffix(".stm").exists()
        text = path.with_suffix(".stm" if is_timed else ".txt").read_text("utf-8")
        for fields in filter(None, map(str.split, text.splitlines())):
            who, words = (fields[2], fields[5:]) if is_timed else (fields[0][0], fields[1:])
            said[who] = " ".join([said.get(who, ""), *words])
        yield _Talk(path, [_normalised(words) for words in said.values()])


def _labelled(dry: Floats, model: Path) -> Iterator[str]:
    """By the library alone, so that no fault of ours is in the references."""
    turns = true_turns(dry)
    for talker, track in enumerate(dry):
        kept = np.zeros(len(track), bool)
        for start, end, _ in (turn for turn in turns if turn[2] == talker):
            kept[max(0, round((start - _MARGIN) * RATE)) : round((end + _MARGIN) * RATE)] = True
        words = words_in((track[kept] / np.abs(track).max()).astype(np.float32), model, 5)
        yield _normalised("".join(text for *_, text in words))


def _labeller() -> tuple[str, Path]:
    try:
        return _LABELLERS[0], _folder(_LABELLERS[0])
    except InputError:
        return _LABELLERS[1], _folder(_LABELLERS[1])


def _scenes(audio: Path, work: Path, model: Path) -> Iterator[_Talk]:
    for name, seed in _SCENES.items():
        scene = people_scene(audio, name, seed)
        assert scene.dry is not None
        soundfile.write(work / f"{name}.wav", scene.audio, RATE, "FLOAT")
        yield _Talk(work / f"{name}.wav", list(_labelled(scene.dry, model)))


def _row(talk: _Talk, model: str, work: Path) -> tuple[Row, list[int]]:
    """And the errors of both ways, and the number of words."""
    folder, beam, out = _folder(model), load_settings().transcript.beam, work / Path(model).name
    command = "separate", talk.path, "-o", out, "--transcribe", "--set", f"transcript.model={model}"
    seconds, megabytes = run_command(sys.executable, "-m", "mdld_sep", *command)
    alone = "scripts.benchmarks.whisper_alone", talk.path, folder, str(beam), work / "words.json"
    their_seconds, _ = run_command(sys.executable, "-m", *alone)
    result = read_result(out / talk.path.stem)
    assert result.transcript
    ours, theirs = ([""] * len(result.stems) for _ in range(2))
    for cue in result.transcript.cues(result.labels)[0]:
        ours[cue.source] += f" {cue.text}"
    for start, end, text in json.loads((work / "words.json").read_bytes()):
        # As WhisperX does: to the turn that it overlaps most, or is nearest to.
        theirs[max(result.turns, key=lambda x: min(x.end, end) - max(x.start, start)).source] += (
            text
        )
    errors = [cp_errors(talk.said, [*map(_normalised, side)]) for side in (ours, theirs)]
    words = len(" ".join(talk.said).split())
    row = _rates(f"{talk.path.stem}, {Path(model).name}", [*errors, words])
    return {**row, "time against it": seconds / their_seconds, "peak MB": round(megabytes)}, [
        *errors,
        words,
    ]


def _rates(name: str, counts: Sequence[int]) -> Row:
    ours, theirs, words = counts
    rates = {"cpWER": f"{ours / words:.1%}", "faster-whisper alone": f"{theirs / words:.1%}"}
    return {"work": name, "words": words, **rates}


def _table(path: Path, talks: list[_Talk], models: Sequence[str], work: Path, caption: str) -> None:
    rows: list[Row] = []
    for model in models:
        own, counts = zip(*(_row(talk, model, work) for talk in talks), strict=True)
        rows += [*own, _rates(f"all, {Path(model).name}", np.sum(counts, axis=0).tolist())]
    write_table(path, rows, caption)


def words_table(path: Path, audio: Path, small: bool) -> None:
    with tempfile.TemporaryDirectory() as name:
        work, real = Path(name), list(_worded(audio))
        caption = "Real recordings, against their publishers' transcripts."
        _table(path, real[-1:] if small else real, _MODELS[: 1 if small else None], work, caption)
        if not small:
            labeller, folder = _labeller()
            caption = f"Simulated scenes, model-labelled by {labeller} on the dry voices."
            scenes = list(_scenes(audio, work, folder))
            _table(path.with_name("words-simulated"), scenes, _MODELS[:1], work, caption)
