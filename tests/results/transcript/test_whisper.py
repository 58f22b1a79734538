"""With the smallest real model, which is fetched once."""

import importlib.util
import json
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import mdld_sep
from mdld_sep.core.errors import collect_warnings
from mdld_sep.core.settings.schema import TranscriptSettings
from mdld_sep.core.timeline.turns import Turn
from mdld_sep.dsp.workers import start_workers
from mdld_sep.networks import hub
from mdld_sep.recording.recording import array_stream
from mdld_sep.results.transcript import recognising
from mdld_sep.results.transcript.models import prepare
from tests.helpers import ROOT, missing, pan, program, write

if not importlib.util.find_spec("faster_whisper"):
    missing("the extra 'transcribe' is not installed", whole_module=True)

RATE = 16_000
TINY = "openai/whisper-tiny"
COMMAND = "separate", "talk.wav", "--method", "wiener", "-n", 2, "--transcribe"
SETTINGS = TranscriptSettings(TINY, "auto", None, 1)
FOLDER = Path("separated/talk")
# CMU Arctic's first two prompts, which both of its speakers read.
FIRST, SECOND = {"author", "danger"}, {"particular", "case"}


@pytest.fixture(scope="module")
def model():
    return prepare(SETTINGS)


@pytest.fixture(scope="module")
def talk(audio_folder):
    """One reads the first prompt from 1 s, and the other the second from 3 s, over its end."""
    tracks = np.zeros((2, 12 * RATE))
    for track, name, (first, last), start in zip(
        tracks, ("bdl", "slt"), ((0, 3.4), (3.4, 7)), (1, 3), strict=True
    ):
        speech = soundfile.read(audio_folder / f"talkers/dev/{name}.ogg", frames=8 * RATE)[0]
        part = speech[round(first * RATE) : round(last * RATE)]
        track[start * RATE :][: len(part)] = part
    return tracks


def recognised(stems, turns, model):
    with start_workers(2) as workers, collect_warnings() as said:
        return recognising.recognise(stems, turns, [], model, SETTINGS, workers), said


def segments():
    return json.loads((FOLDER / "transcript.json").read_text())["segments"]


def words_by(name):
    text = " ".join(x["text"] for x in segments() if x["speaker"] == name)
    return {word.strip(",.").lower() for word in text.split()}


def test_overlapping_words_go_to_their_speakers_and_survive_a_failure_and_new_names(
    run, talk, model, monkeypatch
):
    write(Path("talk.wav"), talk.T @ pan([20, 70]), RATE)
    with monkeypatch.context() as patch:
        patch.setattr(recognising, "_words_of", None)
        failed = run(*COMMAND, "--report", "--set", f"transcript.model={model}", code=1)
    assert "recognition failed" in failed.stderr
    stem = (FOLDER / "source_1.wav").read_bytes()

    monkeypatch.setattr("mdld_sep.batch.separating.separated", None)
    command = *COMMAND, "--report", "--set", f"transcript.model={TINY}"
    assert run(*command, "--skip-existing").stderr == ""
    assert (FOLDER / "source_1.wav").read_bytes() == stem
    assert words_by("source_1") & (FIRST | SECOND) == FIRST
    assert words_by("source_2") & (FIRST | SECOND) == SECOND
    spans = {"source_1": (0.8, 4.7), "source_2": (2.8, 6.9)}
    assert all(
        spans[x["speaker"]][0] <= x["start"] < x["end"] <= spans[x["speaker"]][1]
        for x in segments()
    )
    assert "skipped" in run(*command, "--skip-existing").stderr

    monkeypatch.setattr(recognising, "_words_of", None)
    (FOLDER / "transcript.txt").write_text("[0:03] source_2: proofread")
    run(*command, "--names", "anna,ben")
    assert words_by("ben") >= SECOND
    assert all("ben: " in (FOLDER / f"transcript.{x}").read_text() for x in ("txt", "srt", "vtt"))
    assert "particular" in (FOLDER / "report.html").read_text()
    assert (FOLDER / "transcript.txt").read_text() == "[0:03] ben: proofread"
    run(*command, "--join", "1+2")
    assert words_by("anna") >= FIRST | SECOND


@pytest.mark.slow
def test_the_manuals_recipe_on_a_real_meeting(run, audio_folder, model):
    shutil.copy(audio_folder / "conversation/worded/meeting.flac", ".")
    page = (ROOT / "docs/meetings.md").read_text("utf-8")
    recipe = page.partition("## A meeting, from recording")[2].partition("\n## ")[0]
    seen = []
    for line in "".join(re.findall(r"```sh\n(.*?)```", recipe, re.S)).splitlines()[1:]:
        if line.startswith("mdld-sep"):
            run(*line.split()[1:], "--set", f"transcript.model={TINY}")
            seen += [x.read_text("utf-8") for x in Path().glob("minutes/transcript.txt")]
        else:
            subprocess.run([program("bash"), "-ec", line], check=True)
    named, corrected, moved, undone, mixed = seen
    assert corrected == named.replace("remote control", "Remote Control") != named
    assert "] dan: " in moved
    assert corrected == undone == mixed
    stems = [x for x in Path("minutes").glob("*.wav") if x.name != "mixdown.wav"]
    total = sum(soundfile.read(x)[0] for x in stems)
    assert np.abs(total - soundfile.read("meeting.flac")[0]).max() < 1e-5


def test_nothing_is_made_up_in_noise_and_an_echo_gets_no_words(talk, model):
    noise = np.random.default_rng(0).normal(0, 1e-3, talk.shape[1])
    stems = [array_stream(x[:, None], RATE) for x in (talk[0], 0.05 * talk[0] + noise / 10, noise)]
    turns = [Turn(1, 4.4, 0), Turn(1, 4.4, 1), Turn(2, 7, 2)]
    transcript, warnings = recognised(stems, turns, model)
    assert "got no words, at 0:02" in warnings[0]
    assert {each.speaker for each in transcript.utterances} == {0}
    assert transcript.language == "en"


def test_the_api_gives_japanese_in_its_own_script(audio_folder, model):
    call, rate = soundfile.read(audio_folder / "conversation/calls/chat_1.flac")
    settings = mdld_sep.load_settings(None, {"transcript.model": str(model)})
    result = mdld_sep.separate(call[: 8 * rate], rate, transcribe=True, settings=settings)
    text = "".join(cue.text for cue in result.transcript)
    assert sum("\u3040" <= letter <= "\u9fff" for letter in text) > 30
    assert "\N{REPLACEMENT CHARACTER}" not in text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("language=elvish", "does not know"),
        ("model=./gone", "no folder"),
        ("model=.", "no Whisper"),
    ],
)
def test_a_bad_setting_fails_before_any_work(refused, mix, model, change, cause):
    changes = "--set", f"transcript.model={TINY}", "--set", f"transcript.{change}"
    assert cause in refused("separate", mix, "--transcribe", *changes)
    assert not Path("separated").exists()


@pytest.fixture
def checkpoint(here, model, monkeypatch):
    """A folder of links to the model's files, with a cache of its own for the conversion."""
    monkeypatch.setattr("huggingface_hub.cached_assets_path", lambda *_: here)
    Path("own").mkdir()
    for path in hub.fetched(TINY, [], lambda _: True).iterdir():
        Path("own", path.name).symlink_to(path.resolve())
    return Path("own")


def test_a_partial_folder_is_converted_by_two_at_once_after_a_kill(checkpoint, talk, monkeypatch):
    for name in ("generation_config.json", "tokenizer.json", "preprocessor_config.json"):
        (checkpoint / name).unlink()
    settings = replace(SETTINGS, model="own")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "rename", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        prepare(settings)
    with ThreadPoolExecutor(2) as pool:
        (folder,) = set(pool.map(prepare, [settings] * 2))
    transcript, _ = recognised([array_stream(talk[0, :, None], RATE)], [Turn(1, 4.4, 0)], folder)
    assert "danger" in transcript.utterances[0].text.lower()
    assert all(0 < word["score"] <= 1 for word in transcript.utterances[0].words)


def test_a_damaged_model_fails_before_any_work(refused, mix, checkpoint):
    (checkpoint / "model.safetensors").unlink()
    (checkpoint / "model.safetensors").write_bytes(b"half")
    line = refused("separate", mix, "--transcribe", "--set", "transcript.model=own")
    assert "cannot be loaded" in line
    assert not Path("separated").exists()


def test_a_distilled_model_does_not_take_its_teachers_heads():
    from mdld_sep.results.transcript.converting import alignment_heads  # noqa: PLC0415 - an extra

    config = {"decoder_layers": 2, "decoder_attention_heads": 2}
    assert alignment_heads(config | {"alignment_heads": [[7, 0]]}) == [[1, 0], [1, 1]]
    assert alignment_heads(config | {"alignment_heads": [[0, 1]]}) == [[0, 1]]


def test_one_person_in_two_languages_gets_each_in_its_own(audio_folder, model):
    english = soundfile.read(audio_folder / "talkers/dev/bdl.ogg", frames=27 * RATE)[0]
    call, rate = soundfile.read(audio_folder / "conversation/calls/chat_1.flac")
    japanese = soxr.resample(call.sum(axis=1), rate, RATE)
    audio = np.r_[english / english.std(), np.zeros(RATE // 2), japanese / japanese.std()]
    turns = [Turn(0, len(audio) / RATE, 0)]
    transcript, _ = recognised([array_stream(audio[:, None], RATE)], turns, model)
    text = "".join(each.text for each in transcript.utterances)
    assert "danger" in text.lower()
    assert sum("\u3040" <= letter <= "\u9fff" for letter in text) > 20
    assert transcript.language == "en"
