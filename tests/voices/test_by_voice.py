"""Telling and naming people by their voices, on speakers that no network was trained on."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

import mdld_sep
from mdld_sep.core.errors import collect_warnings
from mdld_sep.dsp.workers import start_workers
from mdld_sep.networks.loading import Networks
from mdld_sep.voices import embedding, splitting
from mdld_sep.voices.cells import cells_of
from mdld_sep.voices.known import Voiceprint, recognised
from mdld_sep.voices.splitting import voice_in
from scripts.benchmarks.data import load_speakers
from scripts.benchmarks.people_data import load_talkers, people_scene
from scripts.benchmarks.voices import equal_error_rate, verification_error
from scripts.rooms.scenes import RATE
from tests.helpers import in_a_room, ratio_db, write

TURN, PAUSE = 5 * RATE, RATE // 2


@pytest.fixture(scope="module")
def talkers(audio_folder):
    """Three who are plainly unlike; `make bench-real` measures those who are not."""
    voices = load_talkers(audio_folder, "dev")
    return [voices[0], voices[7], voices[8]]


def in_turns(talkers, rounds=3):
    tracks = np.zeros((len(talkers), rounds * len(talkers) * TURN))
    for number in range(rounds * len(talkers)):
        who, during = number % len(talkers), slice(number * TURN, (number + 1) * TURN - PAUSE)
        tracks[who, during] = talkers[who][during] / talkers[who].std() * 0.03
    return tracks


def test_pooled_statistics_are_the_mean_and_deviation_of_the_chosen_frames():
    outputs, chosen = np.random.default_rng(0).random((400, 5)), np.arange(400) % 3 > 0
    halves = (embedding.statistics(outputs[x], 1.0 * chosen[x]) for x in np.s_[:150, 150:])
    expected = np.concatenate([outputs[chosen].mean(axis=0), outputs[chosen].std(axis=0)])
    assert embedding.pooled(sum(halves)) == pytest.approx(expected, rel=1e-3)


def test_the_equal_error_rate_counts_both_kinds_of_error():
    angles = np.radians([0, 10, 50, 60])
    units = np.c_[np.cos(angles), np.sin(angles)]
    assert equal_error_rate(units, np.array([0, 0, 1, 1])) == 0
    assert equal_error_rate(units, np.array([0, 1, 1, 0])) == 0.5


def test_the_embedding_tells_unseen_speakers_apart(audio_folder):
    """A small version of the `verification` benchmark."""
    assert verification_error(load_speakers(audio_folder)[:20], 2, Networks()) < 0.08


def test_a_stranger_and_a_close_call_get_no_name():
    anna, ben, stranger = (Voiceprint(axis, 20) for axis in np.eye(3))
    assert recognised([ben, stranger, None], {"anna": anna, "ben": ben}) == ["ben", "", ""]
    assert recognised([anna], {"anna": anna, "her twin": anna}) == [""]
    assert recognised([anna, anna], {"anna": anna}) == ["", ""]


def test_one_voice_stays_one(talkers):
    counts = [len(mdld_sep.separate(x[: 30 * RATE], RATE, turns=True).sources) for x in talkers]
    assert counts == [1, 1, 1]


def test_a_message_that_is_played_again_and_again_stays_one_voice(talkers):
    for talker in talkers:
        audio = np.tile(talker[: 12 * RATE + 1000], 6)
        assert len(mdld_sep.separate(audio, RATE, turns=True).sources) == 1


def test_a_message_that_is_played_again_and_again_is_no_more_evidence(talkers):
    message = np.pad(talkers[0][: 12 * RATE], (0, 2 * RATE))
    with start_workers(1) as workers:
        heard = [cells_of(iter([np.tile(message, n)]), RATE, Networks(), workers) for n in (1, 8)]
    once, often = (voice_in(x, np.flatnonzero(x.seconds), Networks()) for x in heard)
    assert len(once.windows) <= len(often.windows) < 2 * len(once.windows)


def test_a_voice_as_steady_as_a_synthesisers_is_not_taken_for_repeats():
    windows = 1 + 0.25 * np.random.default_rng(0).standard_normal((20, 128))
    windows /= np.linalg.norm(windows, axis=1, keepdims=True)
    assert (windows @ windows.T).min() > 0.9
    assert splitting._are_repeats(windows[[*range(20), 3]]).tolist() == [False] * 20 + [True]


def test_known_people_get_their_names_and_a_stranger_none(run, here, talkers):
    tracks = in_turns(talkers)
    write(Path("talk.wav"), tracks.sum(axis=0), rate=RATE)
    write(Path("team/anna.wav"), talkers[0][-20 * RATE :] / 100, rate=RATE)
    write(Path("team/ben.wav"), talkers[2][-20 * RATE :] / 100, rate=RATE)
    write(Path("team/brief.wav"), talkers[1][:RATE] / 100, rate=RATE)
    said = run("separate", "talk.wav", "--turns", "--voices", "team").stderr
    assert "brief.wav holds less than 3 s of speech" in said
    for track, name in zip(tracks, ("anna", "source_2", "ben"), strict=True):
        assert ratio_db(track, soundfile.read(f"separated/talk/{name}.wav")[0]) > 10
    assert "\tanna\n" in Path("separated/talk/turns.txt").read_text("utf-8")
    again = "separate", "talk.wav", "--turns", "--voices", "team", "--skip-existing"
    assert "skipped" in run(*again).stderr
    Path("team/anna.wav").rename("team/cleo.wav")
    assert "cleo.wav" in run(*again).stdout
    assert not Path("separated/talk/anna.wav").exists()


def test_a_folder_without_voices_is_refused(refused, mix):
    assert "is no folder" in refused("separate", mix, "--voices", "team")
    Path("team").mkdir()
    assert "holds no audio" in refused("separate", mix, "--voices", "team")


@pytest.mark.parametrize("method", ["wiener", "learned"])
def test_two_at_one_place_get_a_file_each(talkers, method):
    tracks = in_turns(talkers)
    images = np.array([in_a_room(tracks[[n, n]], [6, -5])[n // 2] for n in range(3)])
    known = {name: x[-20 * RATE :] for name, x in zip("abc", talkers, strict=True)}
    found = mdld_sep.separate(images.sum(axis=0), RATE, method=method, voices=known)
    assert sorted(found.names) == ["a", "b", "c"]
    for image, name in zip(images, "abc", strict=True):
        assert ratio_db(image, found.sources[found.names.index(name)]) > 18


def test_ten_seconds_of_one_talker_are_not_split_by_chance(audio_folder):
    assert len(mdld_sep.fit(people_scene(audio_folder, "xy", 0).audio, RATE).means) == 3


def test_three_who_speak_once_from_three_places_bring_no_advice_of_two(audio_folder):
    """In six seconds, two of these pass for one who moved."""
    voices = np.array(
        [x[RATE : 7 * RATE] / x.std() for x in load_talkers(audio_folder, "dev")[1:6:2]]
    )
    tracks = voices * (np.arange(6 * RATE) // (2 * RATE) == np.arange(3)[:, None])
    audio = in_a_room(tracks, [-3, 0, 3], RATE, echo_db=-8, seed=1).sum(axis=0)
    delays = mdld_sep.fit(audio, RATE, 3).delays_ms[:, 1] * RATE / 1000  # any warning is an error
    assert delays == pytest.approx([3, 0, -3], abs=0.3)


@pytest.mark.slow
def test_centred_voices_over_faint_ambience_are_told_apart(talkers):
    tracks = in_turns(talkers)
    audio = tracks.sum(axis=0)[:, None] + np.random.default_rng(0).normal(
        0, 3e-4, (len(tracks.T), 2)
    )
    with collect_warnings():
        found = mdld_sep.separate(audio, RATE, turns=True).sources
    assert len(found) == 3
    assert found.sum(axis=0) == pytest.approx(audio, abs=1e-5)
    assert min(ratio_db(x, y[:, 1]) for x, y in zip(tracks, found, strict=True)) > 10
    with pytest.warns(mdld_sep.SeparationWarning, match="--turns tells people apart"):
        assert len(mdld_sep.fit(audio[: 10 * RATE], RATE).means) == 1
