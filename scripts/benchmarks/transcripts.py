"""Words that are wrong or under the wrong name (cpWER; Watanabe and others, 2020)."""

import functools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

import mdld_sep
from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import collect_warnings
from mdld_sep.core.settings.schema import TranscriptSettings
from mdld_sep.core.timeline.turns import Turn
from mdld_sep.dsp.workers import usable_cores
from mdld_sep.recording.recording import array_stream
from mdld_sep.results.transcript.models import prepare
from mdld_sep.results.transcript.recognising import recognise, words_of
from scripts.benchmarks.people_data import people_scene
from scripts.benchmarks.tables import Row, write_table
from scripts.rooms.conversation import true_turns
from scripts.rooms.scenes import RATE

_SCENES = {"seat": 0, "array": 2, "phones": 4}  # with their seeds
_LABELLER = "openai/whisper-large-v3-turbo"
_MODELS = "openai/whisper-tiny", "openai/whisper-base", "openai/whisper-small"
_MARGIN = 0.2  # seconds kept on either side of a turn


@dataclass(frozen=True, eq=False)
class _Meeting:
    mixture: Floats
    said: list[str]  # by each person
    plain: mdld_sep.Separation
    cleaned: mdld_sep.Separation


def cp_errors(said: Sequence[str], heard: Sequence[str]) -> int:
    """Under the best pairing of people with outputs. Those left over are paired with silence."""
    import jiwer  # noqa: PLC0415 - it needs the words extra

    def errors(true: str, guess: str) -> int:
        if not (true and guess):
            return len((true or guess).split())
        found = jiwer.process_words(true, guess)
        return int(found.substitutions + found.deletions + found.insertions)

    size = max(len(said), len(heard))
    truths, guesses = ([*side, *[""] * (size - len(side))] for side in (said, heard))
    costs = np.array([[errors(true, guess) for guess in guesses] for true in truths])
    return int(costs[linear_sum_assignment(costs)].sum())


@functools.cache
def _normaliser() -> Callable[[str], str]:
    """Whisper's own, so that "Mr." and "mister" are one word."""
    import transformers  # noqa: PLC0415

    normalise: Callable[[str], str]
    normalise = transformers.WhisperTokenizer.from_pretrained(_folder(_MODELS[0])).normalize
    return normalise


def _folder(model: str) -> Path:
    return prepare(TranscriptSettings(model, "auto"), print)


def _labelled(dry: Floats, model: str) -> list[str]:
    """By the library's own pipeline, so that no fault of ours is in the references."""
    import transformers  # noqa: PLC0415

    pipeline = transformers.pipeline(
        "automatic-speech-recognition", str(_folder(model)), dtype="float32"
    )
    turns, texts = true_turns(dry), []
    for talker, track in enumerate(dry):
        kept = np.zeros(len(track), bool)
        for start, end, _ in (turn for turn in turns if turn[2] == talker):
            kept[max(0, round((start - _MARGIN) * RATE)) : round((end + _MARGIN) * RATE)] = True
        spoken = np.float32(track[kept] / np.abs(track).max())
        options = {"language": "en", "num_beams": 1}
        text = pipeline(spoken, return_timestamps=True, generate_kwargs=options)["text"]
        texts.append(_normaliser()(text))
    return texts


@functools.cache
def _meetings(audio: Path, small: bool) -> dict[str, _Meeting]:
    meetings = {}
    for name, seed in list(_SCENES.items())[: 1 if small else None]:
        scene = people_scene(audio, name, seed)
        assert scene.dry is not None
        with collect_warnings():
            plain = mdld_sep.separate(scene.audio, RATE, turns=True)
            cleaned = mdld_sep.separate(scene.audio, RATE, turns=True, denoise=True, dereverb=True)
        said = _labelled(scene.dry, _MODELS[0] if small else _LABELLER)
        meetings[name] = _Meeting(scene.audio, said, plain, cleaned)
    return meetings


def _of_the_stems(result: mdld_sep.Separation, model: str) -> list[str]:
    stems = [array_stream(source, RATE) for source in result.sources]
    said = recognise(stems, result.turns or [], _folder(model), "auto", usable_cores()).utterances
    return [" ".join(x.text for x in said if x.speaker == row) for row in range(len(stems))]


def _of_the_mixture(meeting: _Meeting, model: str) -> list[str]:
    """As WhisperX does: each word goes to the turn that it overlaps most, or is nearest to."""
    whole, turns = Turn(0, len(meeting.mixture) / RATE, 0), meeting.plain.turns or []
    stream = array_stream(meeting.mixture, RATE)
    (words,), _ = words_of([stream], [whole], _folder(model), "auto", usable_cores())
    texts = [""] * len(meeting.plain.sources)
    for word in words:
        turn = max(turns, key=lambda x: min(x.end, word.end) - max(x.start, word.start))
        texts[turn.source] += word.text
    return texts


_WAYS: dict[str, Callable[[_Meeting, str], list[str]]] = {
    "--transcribe": lambda meeting, model: _of_the_stems(meeting.plain, model),
    "with --denoise --dereverb": lambda meeting, model: _of_the_stems(meeting.cleaned, model),
    "the mixture, with our turns": _of_the_mixture,
}


def _rates(meetings: dict[str, _Meeting], way: str, model: str) -> dict[str, str]:
    counts = {}
    for name, meeting in meetings.items():
        heard = [_normaliser()(text) for text in _WAYS[way](meeting, model)]
        counts[name] = cp_errors(meeting.said, heard), len(" ".join(meeting.said).split())
    errors, words = np.sum(list(counts.values()), axis=0)
    return {name: f"{x / y:.1%}" for name, (x, y) in (counts | {"all": (errors, words)}).items()}


def words_table(path: Path, audio: Path, small: bool) -> None:
    meetings, rows = _meetings(audio, small), list[Row]()
    seconds = sum(len(x.mixture) for x in meetings.values()) / RATE
    for model in _MODELS[:1] if small else _MODELS:
        for way in _WAYS:
            began = time.perf_counter()
            rates = _rates(meetings, way, model)
            share = (time.perf_counter() - began) / seconds
            name = f"{model.removeprefix('openai/')}, {way}"
            rows.append({"way": name, **rates, "time": f"{share:.2f}"})
    count = sum(len(text.split()) for x in meetings.values() for text in x.said)
    caption = f"cpWER on {count} words, and the time to recognise as a share of the audio's length."
    write_table(path, rows, caption)
