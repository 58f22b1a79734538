"""Loudness is checked by pyloudnorm, true peaks by scipy, and the session by the rpp package."""

import json
import shutil
from pathlib import Path

import numpy as np
import pyloudnorm
import pytest
import rpp
import soundfile
from scipy import signal

import mdld_sep
from mdld_sep.core.errors import collect_warnings
from mdld_sep.core.timeline.turns import Turn
from mdld_sep.recording.recording import array_stream
from mdld_sep.results.mixdown.mixing import mix_down
from tests.helpers import RATE, pan, ratio_db, tool, voices, write
from tests.separation.tracks.test_debleed import in_turns

FOLDER = Path("separated/talk")
TURNS = [Turn(0, 4, 0), Turn(4, 8, 1), Turn(8, 11, 0)]


def loudness(audio, rate=RATE):
    return pyloudnorm.Meter(rate).integrated_loudness(np.asarray(audio, float))


def envelope_of(track, samples):
    points = np.array([x[1:3] for x in track.find("VOLENV").findall("PT")], float)
    return np.interp(np.arange(samples) / RATE, *points.T)


def true_peak_db(audio):
    return 20 * np.log10(np.abs(signal.resample_poly(audio, 8, 1)).max())


def spoken(turns, people, rate=RATE):
    time = np.arange(12 * rate) / rate
    marks = np.zeros((people, len(time)))
    for start, end, person in turns:
        marks[person] += (start <= time) & (time < end)
    return voices(people, 12, rate) * marks


def mixed(tracks, turns, rate=RATE, target=-16):
    stems = [array_stream(track[:, None], rate) for track in tracks]
    mix = mix_down(stems, "abcd"[: len(stems)], turns, tracks.shape[1], target, as_mono=False)
    return np.concatenate(list(mix.read()), axis=1)[0]


@pytest.mark.parametrize(
    ("rate", "level", "target"), [(16_000, 1e-5, -23), (44_100, 0.1, -16), (8000, 300, -14)]
)
def test_people_end_even_at_the_target_with_true_peaks_held(rate, level, target):
    tracks = spoken(TURNS, 2, rate) * [[level], [level / 15]]
    tracks[0, rate : rate + 4] = np.array([1, -1, -1, 1]) * 3 * np.abs(tracks).max()  # a click
    mix = mixed(tracks, TURNS, rate, target)
    assert loudness(mix, rate) == pytest.approx(target, abs=0.5)
    assert true_peak_db(mix) <= -1
    first, second = mix[: 4 * rate], mix[4 * rate : 8 * rate]
    assert loudness(first, rate) == pytest.approx(loudness(second, rate), abs=2)
    assert len(mix) == 12 * rate
    assert signal.correlate(mix, tracks[1]).argmax() == len(mix) - 1


def test_a_listeners_word_is_raised_but_not_their_room_tone():
    turns = [*TURNS[:2], Turn(8.2, 8.9, 2)]
    tracks = spoken(turns, 4) * [[0.01], [0.01], [0.002], [0]]
    tracks[2:] += np.random.default_rng(0).normal(0, 1e-4, (2, 12 * RATE))
    mix = mixed(tracks, turns)
    left = mix[10 * RATE :].std() / tracks[:, 10 * RATE :].sum(axis=0).std()
    assert 20 * np.log10(left) == pytest.approx(-24, abs=1)
    assert loudness(mix[round(8.2 * RATE) : round(8.9 * RATE)]) == pytest.approx(-16, abs=2)


def test_the_sessions_open_the_stems_at_the_mixs_gains(run):
    write(Path("talk.wav"), (in_turns(2, 8) * [[0.1], [0.03]]).T @ pan([20, 70]))
    options = "separate", "talk.wav", "--method", "wiener", "--names", "Zoë's,mixdown"
    run(*options)
    before = [(FOLDER / x).read_bytes() for x in ("Zoë's.wav", "mixdown.wav")]
    run(*options, "--mixdown", "--denoise", "-o", "clean")
    run(*options, "--mixdown", "--turns", "--set", "output.loudness=-30")
    assert [(FOLDER / x).read_bytes() for x in ("Zoë's.wav", "mixdown_2.wav")] == before
    mix = soundfile.read(FOLDER / "mixdown.wav")[0]
    assert loudness(mix) == pytest.approx(-30, abs=0.5)
    project = rpp.loads((FOLDER / "session.rpp").read_text("utf-8"))
    tracks = project.findall("TRACK")
    assert [track.find("NAME")[1] for track in tracks] == ["Zoë's", "mixdown_2"]
    files = [track.find("ITEM").find("SOURCE").find("FILE")[1] for track in tracks]
    gains = [float(x.find("VOLPAN")[1]) * envelope_of(x, len(mix))[:, None] for x in tracks]
    parts = [gain * soundfile.read(FOLDER / x)[0] for gain, x in zip(gains, files, strict=True)]
    assert ratio_db(mix, sum(parts)) > 60
    edges = project.findall("MARKER")
    regions = [
        (float(x[2]), float(y[2]), x[3]) for x, y in zip(edges[::2], edges[1::2], strict=True)
    ]
    labels = [x.split("\t") for x in (FOLDER / "turns.txt").read_text("utf-8").splitlines()]
    assert regions == [(float(start), float(end), name) for start, end, name in labels] != []
    assert (FOLDER / "session.lof").read_text("utf-8") == "".join(f'file "{x}"\n' for x in files)
    cleaned = rpp.loads(Path("clean/talk/session.rpp").read_text("utf-8")).findall("TRACK")
    assert [track.find("MUTESOLO")[1] for track in cleaned] == ["0", "0", "1"]


def test_a_saved_session_is_kept_and_evaluate_passes_over_the_mix(run, mix, tracks):
    options = "separate", mix, "--method", "wiener", "--mixdown"
    run(*options)
    Path("separated/mix/session.rpp").write_text("an hour's edit")
    assert "skipped" in run(*options, "--skip-existing").stderr
    run(*options, "--names", "a,b,c")
    assert Path("separated/mix/session.rpp").read_text() == "an hour's edit"
    for number, track in enumerate(tracks):
        write(Path(f"true/{number}.wav"), track)
    shutil.copytree("separated/mix", "copied", ignore=shutil.ignore_patterns("model.json"))
    for folder in ("separated/mix", "copied"):
        run("evaluate", "true", folder, "--json", "s.json", "--set", "evaluate.engine=blocks")
        assert json.loads(Path("s.json").read_text())["mixtures"][0]["notes"] == []


def test_a_call_is_mixed_to_one_channel_and_mono_is_taken():
    call = in_turns(2, 8).T * [0.1, 0.02]
    result = mdld_sep.separate(call, RATE, mixdown=True)
    assert (result.mixdown.shape, result.turns) == ((len(call),), None)
    assert loudness(result.mixdown) == pytest.approx(-16, abs=0.5)
    alone = mdld_sep.separate(call[:, 0], RATE, mixdown=True).mixdown
    assert loudness(alone) == pytest.approx(-16, abs=0.5)


@pytest.fixture
def reader(audio_folder):
    return soundfile.read(audio_folder / "talkers/dev/bdl.ogg", 40 * RATE)[0]


def test_whoever_leans_back_is_levelled_but_keeps_their_emphasis(reader):
    seconds = np.arange(len(reader)) / RATE
    gains = np.where(seconds < 20, 1, 0.25) * np.where(np.abs(seconds - 10) < 0.75, 2, 1)
    mix = mixed((reader * gains)[None], [Turn(0, 40, 0)], target=-28)
    assert loudness(mix[: 20 * RATE]) == pytest.approx(loudness(mix[20 * RATE :]), abs=3)
    raised, plain = (slice(round(x * RATE), round((x + 1.4) * RATE)) for x in (9.3, 14))
    over = [mix[x].std() / reader[x].std() for x in (raised, plain)]
    assert 20 * np.log10(over[0] / over[1]) > 4


def test_raised_noise_names_the_remedy(reader):
    falling = reader * np.repeat([1, 0.25], len(reader) // 2)
    for noise, names_it in ((0.03, True), (0, False)):
        hiss = np.random.default_rng(0).normal(0, noise * reader.std(), len(reader))
        with collect_warnings() as said:
            mixed((falling + hiss)[None], [Turn(0, 40, 0)])
        assert any("--denoise" in line for line in said) == names_it


def test_a_breath_is_turned_down_but_not_a_hum_and_the_room_tone_stays(reader):
    time, rng = np.arange(20 * RATE) / RATE, np.random.default_rng(0)
    hum = np.sin(2 * np.pi * 200 * time) * (np.abs(time - 6) < 0.2) * 0.3 * reader.std()
    breath = rng.normal(0, reader.std(), len(time)) * (np.abs(time - 3) < 0.5)
    host = reader[: len(time)] * (time < 10) + rng.normal(0, 1e-3 * reader.std(), len(time))
    guest = reader[-len(time) :] * (time > 14) + hum + breath
    stems = [array_stream(x[:, None], RATE) for x in (host, guest)]
    mix = mix_down(stems, "ab", [Turn(0, 10, 0), Turn(14, 20, 1)], len(time), -16, as_mono=False)
    (own, theirs), at = (np.interp(time, *x.envelope.T) for x in mix.faders), lambda x: x * RATE
    assert theirs[at(3)] < 0.1 * theirs[at(16)]
    assert theirs[at(6) - 3200 : at(6) + 3200].min() > 0.9 * theirs[at(14)]
    assert np.maximum(own, theirs)[at(10) : at(14)].min() > 0.5


@pytest.mark.parametrize("kind", ["mp3", "ogg", "flac"])
def test_a_coded_mix_keeps_its_loudness_its_peak_and_the_title(run, reader, kind):
    write(Path("plain.wav"), reader[: 12 * RATE])
    tool("ffmpeg -i plain.wav -metadata title=Pilot -ar 96000 talk.flac")
    run("separate", "talk.flac", "--mixdown", "--set", "output.loudness=-14")
    run("edit", FOLDER, "--mixdown-format", kind)
    run("edit", FOLDER, "--names", "anna")
    assert [x.name for x in FOLDER.glob("mixdown.*")] == [f"mixdown.{kind}"]
    mix, rate = soundfile.read(FOLDER / f"mixdown.{kind}")
    assert loudness(mix, rate) == pytest.approx(-14, abs=0.5)
    assert true_peak_db(mix) <= -1
    assert b"Pilot" in (FOLDER / f"mixdown.{kind}").read_bytes()
    run("edit", FOLDER, "--undo")
    run("edit", FOLDER, "--undo")
    assert [x.name for x in FOLDER.glob("mixdown.*")] == ["mixdown.wav"]


def test_music_among_the_tracks_stays_stereo_and_is_no_person(run, audio_folder):
    sides, rate = soundfile.read(audio_folder / "conversation/calls/booking_1.flac", 20 * 8000)
    stems = [soundfile.read(x, 5 * 44_100)[0] for x in (audio_folder / "stems/reggae").iterdir()]
    music = (0.2 * sum(stems)).astype("f")
    for name, side in zip(("talk", "ben"), signal.resample_poly(sides, 441, 80).T, strict=True):
        write(Path(f"{name}.wav"), side, 44_100)
    write(Path("intro.wav"), music, 44_100)
    run("separate", "talk.wav", "intro.wav", "ben.wav", "--debleed", "--turns", "--report")
    run("edit", FOLDER, "--mixdown", "--names", "anna,intro")
    kept = soundfile.read(FOLDER / "intro.wav", dtype="float32")[0]
    assert rate == 8000
    assert np.array_equal(kept[: len(music)], music)
    speakers = {line.split("\t")[2] for line in (FOLDER / "turns.txt").read_text().splitlines()}
    assert speakers == {"anna", "intro_2"}
    mix = soundfile.read(FOLDER / "mixdown.wav")[0]
    assert loudness(mix, 44_100) == pytest.approx(-16, abs=0.5)
    assert np.corrcoef(np.diff(mix[: len(music)]).ravel(), np.diff(music).ravel())[0, 1] > 0.95
