"""Recorders' files as they come: split, silent, far off their pace, or exactly in step."""

import json
import re
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile

from mdld_sep.core.errors import InputError, collect_warnings
from mdld_sep.core.settings import load_settings
from mdld_sep.recording.files.takes import open_take
from tests.helpers import RATE, in_a_room, tool, voices, write
from tests.recording.clocks.test_merging import lined_up, recorder, slips, table  # noqa: F401


@pytest.fixture
def talk(table):  # noqa: F811
    return table[: 40 * RATE]


def with_time_code(path, seconds, description=b""):
    content = description.ljust(338, b"\0") + struct.pack("<Q", round(seconds * RATE)) + bytes(256)
    data = path.read_bytes() + b"bext" + struct.pack("<I", len(content)) + content
    path.write_bytes(data[:4] + struct.pack("<I", len(data) - 8) + data[8:])
    return path


def opened(*paths, **changes):
    with collect_warnings() as said:
        take = open_take(list(map(Path, paths)), load_settings(None, {"input": changes}).input)
        return np.hstack(list(take.stream.read())).T, take, said


@pytest.mark.parametrize("seconds", [3, 7, 16])
def test_people_who_each_talk_once_are_no_drift_and_no_gap(here, seconds):
    turns = np.arange(4 * seconds * RATE) // (seconds * RATE) == np.arange(4)[:, None]
    # Evenly along a table, so that each change of talker moves a lag by the same step.
    delays = [[4 * abs(mic - own) - 4 * own for mic in (1, 2, 3)] for own in range(4)]
    audio = in_a_room(voices(4, 4 * seconds) * turns, delays).sum(axis=0)
    merged, _, said = lined_up(*audio.T, rates=[RATE] * 4)
    np.testing.assert_array_equal(merged, np.float32(audio))
    assert said == ""


@pytest.mark.parametrize("ppm", [-1000, 620, 41_667])
def test_a_clock_that_is_far_off_is_corrected(here, talk, ppm):
    audio, placed, _ = lined_up(talk[:, 0], recorder(talk[RATE:, 1], ppm))
    assert placed[1].drift_ppm == pytest.approx(ppm, abs=4)
    assert np.abs([slips(audio, talk, at) for at in (4, 36)]).max() <= 0.25


def test_a_take_that_the_recorder_split_is_one_input(here, talk):
    write(Path("ZOOM0001.WAV"), talk[: 22 * RATE, 0])
    write(Path("ZOOM0002.WAV"), talk[22 * RATE :, 0])
    audio, take, said = opened("ZOOM0001.WAV", "ZOOM0002.WAV", write(Path("b.wav"), talk[:, 1]))
    np.testing.assert_array_equal(audio, np.float32(talk[:, :2]))
    assert [each.stem for each in take.inputs] == ["ZOOM0001", "b"]
    assert said == ["ZOOM0001.WAV and ZOOM0002.WAV follow each other, so they are taken as one"]


def test_chapters_whose_time_codes_follow_on_are_played_in_their_order(here, mixture):
    for name, start in ("a.wav", 0), ("b.wav", 1.25):
        part = mixture[round(start * RATE) :][: round(1.25 * RATE)]
        with_time_code(write(Path(name), part), 3600 + start)
    audio, take, _ = opened("b.wav", "a.wav")
    np.testing.assert_array_equal(audio, np.float32(mixture))
    assert take.tags.time_reference == 3600 * RATE


@pytest.mark.parametrize("left", ["silence", "time code", "hiss"])
def test_a_file_is_lined_up_on_a_channel_that_has_sound(here, talk, left):
    rng, samples = np.random.default_rng(0), len(talk) - 2 * RATE
    square = np.repeat(rng.integers(2, size=samples // 4), 4) * np.tile([1, 1, 0, 0], samples // 4)
    code = 0.3 * (-1.0) ** np.cumsum(
        np.tile([1, 0, 0, 0], samples // 4) + np.diff(square, append=0).clip(max=0)
    )
    idle = {"silence": np.zeros(samples), "time code": code, "hiss": rng.normal(0, 1e-3, samples)}
    placed = lined_up(talk[:, 0], np.stack([idle[left], talk[2 * RATE :, 1]], axis=1))[1]
    assert placed[1].offset_seconds == pytest.approx(2, abs=3e-4)


@pytest.mark.parametrize("first", ["silent", "a stranger"])
def test_a_first_file_that_cannot_be_placed_harms_no_other(here, talk, first):
    stray = voices(1, 20, seed=9)[0] * (first != "silent")
    _, placed, said = lined_up(stray, talk[:, 0], talk[RATE:, 1])
    assert [x.offset_seconds for x in placed] == pytest.approx([0, 0, 1], abs=3e-4)
    assert said.count("shares no sound") == (first != "silent")
    assert "1.wav shares" not in said
    assert "2.wav shares" not in said


@pytest.mark.parametrize("track", ["all", [1, 2], "1,2"])
def test_every_stream_of_a_file_can_be_taken(here, mixture, track):
    other = voices(2, 1.5, seed=5).T
    write(Path("a.wav"), mixture)
    write(Path("b.wav"), other)
    tool(
        "ffmpeg -i a.wav -itsoffset 0.5 -i b.wav -map 0 -map 1 -c copy "
        "-metadata:s:1 title=Call v.mkv"
    )
    audio, take, said = opened("v.mkv", track=track)
    np.testing.assert_array_equal(audio[:, :2], np.float32(mixture))
    np.testing.assert_array_equal(audio[RATE // 2 :, 2:], np.float32(other))
    assert ([each.stem for each in take.inputs], said) == (["track_1", "Call"], [])
    assert "input.track=all" in opened("v.mkv")[2][0]
    with pytest.raises(InputError, match="has no audio track 3; it has 2"):
        opened("v.mkv", track=[1, 3])


def test_a_bad_sample_is_put_down_to_its_file(refused, mixture):
    write(Path("a.wav"), mixture[:, 0])
    write(Path("b.wav"), np.where(np.arange(len(mixture)) == RATE, np.nan, mixture[:, 1]))
    line = refused("separate", "a.wav", "b.wav", "--merge")
    assert line.startswith("error: b.wav: has a sample that is NaN")
    assert "at 1.000 s" in line


def test_a_file_that_goes_away_cannot_be_read(here, mix):
    stream = open_take([mix], load_settings().input).stream
    mix.unlink()
    with pytest.raises(InputError, match=r"mix\.wav: cannot be read"):
        list(stream.read())


def test_a_renamed_track_is_not_up_to_date(run, talk):
    for name, track in zip(("anna.wav", "ben.wav"), talk[: 8 * RATE].T, strict=False):
        write(Path(name), track)
    run("separate", "anna.wav", "ben.wav", "--debleed")
    Path("ben.wav").rename("bo.wav")
    run("separate", "anna.wav", "bo.wav", "--debleed", "--skip-existing")
    result = json.loads(Path("separated/anna/model.json").read_text())["result"]
    assert result["tracks"] == ["anna.wav", "bo.wav"]


def test_track_numbers_are_the_recorders_own(here, mix):
    with_time_code(mix, 0, b"sTRK2=Anna\r\nsTRK3=Ben\r\n")
    assert [channel.name for channel in opened(mix)[1].channels] == ["Anna", "Ben"]


def test_channels_without_sound_cost_the_model_nothing(run, room_images):
    audio = np.zeros((3 * RATE, 64))
    audio[:, [4, 40]] = room_images.sum(axis=0)[: 3 * RATE]
    write(Path("wide.wav"), audio)
    run("fit", "wide.wav", "-n3", "-o", "wide.json")
    run("fit", "wide.wav", "-n3", "-o", "two.json", "--channels", "5,41")
    assert Path("wide.json").stat().st_size < 1.5 * Path("two.json").stat().st_size
    run("separate", "wide.wav", "--model", "wide.json", "-o", "a", "--method=wiener")
    run(
        "separate",
        "wide.wav",
        "--model",
        "two.json",
        "-o",
        "b",
        "--method=wiener",
        "--channels=5,41",
    )
    wide, two = (soundfile.read(f"{x}/wide/source_1.wav")[0] for x in "ab")
    assert np.std(wide[:, [4, 40]] - two) < 0.02 * np.std(two)


def test_parts_of_a_take_that_runs_past_midnight_are_joined(here, mixture):
    for name, start in ("a.wav", 0), ("b.wav", 1.25):
        part = mixture[round(start * RATE) :][: round(1.25 * RATE)]
        with_time_code(write(Path(name), part), (86_399 + start) % 86_400)
    np.testing.assert_array_equal(opened("a.wav", "b.wav")[0], np.float32(mixture))


def test_tracks_that_differ_by_a_millisecond_bring_no_word(run, talk):
    write(Path("a.wav"), talk[:, 0])
    write(Path("b.wav"), talk[: -RATE // 1000, 1])
    assert "shorter" not in run("separate", "a.wav", "b.wav", "--debleed", "--method=wiener").stderr


def test_two_recorders_that_split_a_take_at_one_moment_bring_a_warning(run, talk):
    for number, half in enumerate(np.split(talk, 2)):
        for name, track in zip("ab", half.T[:2], strict=True):
            write(Path(f"{name}{number}.wav"), track)
    files = "a0.wav", "a1.wav", "b0.wav", "b1.wav"
    said = run("separate", *files, "--debleed", "--method=wiener").stderr
    assert re.search("warning: .*share no sound", said)
