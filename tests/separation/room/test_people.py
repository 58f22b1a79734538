"""People who move, on real voices before the measured dummy head and in our simulator."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mdld_sep
from mdld_sep.core.errors import Note, collect_warnings
from mdld_sep.separation.room.model import places_of
from mdld_sep.separation.room.tracking.joining import Odds, group_places, with_seats_kept
from scripts.benchmarks.data import load_speakers
from scripts.benchmarks.room_data import measured
from scripts.rooms.conversation import conversation, moved, pause_near
from scripts.rooms.scenes import random_talk
from tests.helpers import (
    ANGLES,
    DELAYS,
    FIXTURES,
    RATE,
    image_sdrs,
    in_a_room,
    pan,
    ratio_db,
    stems,
    voices,
    write,
)

FORMAT_3 = FIXTURES / "result-format-3"


def meeting(folder, names, seats):
    """(talkers, samples, 2) of 36 s. A talker with two seats changes half way."""
    tracks = [soundfile.read(folder / "talkers/dev" / f"{name}.ogg")[0] for name in names]
    images = []
    for track, own in zip(
        conversation(tracks, 576_000, np.random.default_rng(1)), seats, strict=True
    ):
        course = (np.arange(len(track)) >= pause_near(track, len(track) // 2)) * (len(own) - 1.0)
        images.append(moved(track, np.array([measured(folder, "head", x) for x in own]), course).T)
    return np.array(images) / np.abs(np.sum(images, axis=0)).max()


def test_someone_who_changes_seat_keeps_one_file_and_is_said_to_move(run, audio_folder):
    images = meeting(audio_folder, ["bdl", "slt", "1272_mp3"], [[-60, 85], [-10], [40]])
    result = run("separate", write(Path("a.wav"), images.sum(axis=0), 16_000), "--method=wiener")
    assert "counted 3 sources" in result.stdout
    assert result.stderr == ""
    (seconds,) = re.findall(r"moved by 0:(\d\d)", result.stdout)
    assert 17 <= int(seconds) <= 30
    assert image_sdrs(images, stems(Path("separated/a"))).min() > 13
    document = json.loads(Path("separated/a/model.json").read_text())
    assert document["format"] == 3
    assert {len(document[x]) for x in ("means", "concentrations", "weights", "delays_ms")} == {3}
    run("separate", "a.wav", "--method=wiener", "--model=separated/a/model.json", "-o", "again")
    assert ratio_db(stems(Path("separated/a")), stems(Path("again/a"))) > 100


@pytest.mark.parametrize(
    ("seconds", "same", "groups"),
    [(2.2, 4, [[0, 2], [1]]), (0.8, 4, [[0], [1]]), (2.2, -4, [[0], [1]])],
)
def test_a_doubtful_place_is_kept_if_it_has_talk_of_its_own_and_an_owner(seconds, same, groups):
    pairs = np.array([[0, -9, same], [-9, 0, -9], [same, -9, 0]], float)
    odds = Odds(np.array([9, 8, -1.5]), np.full(3, -9.0), pairs)
    kept = with_seats_kept(odds, np.array([5, 5, seconds]))
    assert sorted(map(sorted, group_places(kept, np.ones(3), None, 3).sources)) == groups


def test_two_people_with_one_voice_stay_apart(audio_folder):
    images = meeting(audio_folder, ["slt", "slt"], [[-40], [30]])
    with collect_warnings():
        assert len(mdld_sep.fit(images.sum(axis=0), 16_000).means) == 2


def test_the_count_is_of_people_not_of_places(audio_folder):
    images = meeting(audio_folder, ["bdl", "slt"], [[-60, 20], [-20, 60]])
    found = mdld_sep.separate(images.sum(axis=0), 16_000, 2, method="wiener")
    assert len(places_of(found.model).owners) >= 4
    assert image_sdrs(images, found.sources).min() > 13


def odds_of(same, needed=(5, 5, 5)):
    table = np.full((3, 3), -8.0)
    table[0, 2] = table[2, 0] = same
    return Odds(np.array(needed), np.full(3, -9), table)


def test_in_doubt_two_are_kept_and_named():
    assert sorted(map(sorted, group_places(odds_of(3), np.ones(3), None, 4).sources)) == [
        [0, 2],
        [1],
    ]
    doubtful = group_places(odds_of(0.1), np.ones(3), None, 4)
    assert (len(doubtful.sources), doubtful.alike) == (3, (0, 2))
    assert group_places(odds_of(-5), np.ones(3), None, 4).alike is None
    assert len(group_places(odds_of(3), np.ones(3), 3, 4).sources) == 3
    assert sorted(map(sorted, group_places(odds_of(-1), np.ones(3), 2, 4).sources)) == [[0, 2], [1]]


@pytest.mark.parametrize("kind", ["room", "panned"])
def test_join_adds_sources_up_in_the_lowest_ones_position(run, here, room_images, mixture, kind):
    write(Path("a.wav"), room_images.sum(axis=0) if kind == "room" else mixture)
    run("separate", "a.wav", "--method=wiener", "-o", "apart")
    assert "2 sources" in run("separate", "a.wav", "--method=wiener", "--join", "3+1").stdout
    first, second, third = stems(Path("apart/a"))
    assert ratio_db(np.array([first + third, second]), stems(Path("separated/a"))) > 100
    assert len(mdld_sep.load_model("separated/a/model.json").means) == (2 if kind == "room" else 3)


def test_a_bad_join_is_refused(refused, mix, mixture):
    assert "like 1+4" in refused("separate", mix, "--join", "1", code=2)
    assert "names source 4" in refused("separate", mix, "--join", "1+4")
    found = mdld_sep.separate(mixture, RATE, join=[[1, 2]], only=2, positions=ANGLES, mono=True)
    assert ratio_db(voices(3)[2], found.sources[0]) > 12
    assert pan(ANGLES) == pytest.approx(found.model.means)


def test_format_3_opens_and_separates():
    images = in_a_room(voices(3, 3, seed=5), DELAYS)
    found = mdld_sep.separate(images.sum(0), RATE, model=FORMAT_3 / "model.json", method="wiener")
    assert min(map(ratio_db, [images[0] + images[2], images[1]], found.sources)) > 11


def test_a_dead_microphone_is_left_out_for_that_while():
    images = in_a_room(voices(3, 8), np.outer(DELAYS, [1, 2, -1]))
    images[:, 6 * RATE :, 2] = 0
    with pytest.warns(mdld_sep.SeparationWarning, match=r"channel 3 is dead from 0:06\.0 to 0:08"):
        found = mdld_sep.separate(images.sum(axis=0), RATE, method="wiener").sources
    assert len(found) == 3
    assert image_sdrs(images[:, 6 * RATE :], found[:, 6 * RATE :]).min() > 13


def test_microphones_that_fail_one_after_the_other_leave_the_rest_unharmed():
    images = in_a_room(voices(3, 12), DELAYS)
    images[:, 3 * RATE : 5 * RATE, 0] = images[:, 5 * RATE : 7 * RATE, 1] = 0
    with collect_warnings() as said:
        found = mdld_sep.separate(images.sum(axis=0), RATE, method="wiener").sources
    assert [each[:17] for each in said] == ["channel 1 is dead", "channel 2 is dead"]
    assert ratio_db(images.sum(axis=0), found.sum(axis=0)) > 100
    assert image_sdrs(images[:, 7 * RATE :], found[:, 7 * RATE :]).min() > 13


def test_hiss_in_one_half_leaves_the_other_unharmed():
    images = in_a_room(voices(3, 12), DELAYS)
    audio, half = images.sum(axis=0), 6 * RATE
    audio[half:, 1] = np.random.default_rng(0).normal(0, audio.std() / 100, half)
    with collect_warnings() as said:
        found = mdld_sep.separate(audio, RATE, method="wiener").sources
    assert re.match(r"channel 2 is dead from 0:0(5\.9|6\.0) to 0:12", said[0])
    assert image_sdrs(images[:, :half], found[:, :half]).min() > 13


@pytest.mark.parametrize(("talkers", "warns"), [(2, False), (5, True)])
def test_the_warning_follows_how_well_it_went(audio_folder, talkers, warns):
    speakers = load_speakers(audio_folder)
    scene = random_talk(speakers, (2, talkers), 6, False, -50, np.random.default_rng(1))
    with collect_warnings() as said:
        found = mdld_sep.separate(scene.audio, scene.rate, talkers).sources
    assert (image_sdrs(scene.images, found).mean() < 8) == warns
    assert any("could not be told apart" in x for x in said if not isinstance(x, Note)) == warns
