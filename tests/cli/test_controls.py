"""--positions, --only, --start, --end, --merge and standard input."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import mdld_sep
from tests.helpers import COMMAND, RATE, pan, ratio_db, stems, tool, write

QUICK = "--method", "hard"


def test_positions_by_hand_replace_locating(run, mix, mixture):
    assert "counted" not in run("separate", mix, "--positions", "75, 15°,44").stdout
    means = json.loads(Path("separated/mix/model.json").read_text())["means"]
    assert means == pytest.approx(pan([15, 44, 75]))
    expected = mdld_sep.separate(np.float32(mixture), RATE, positions=[15, 44, 75]).sources
    assert np.array_equal(stems(Path("separated/mix")), expected)


@pytest.mark.parametrize("name", ["mix", "room"])
def test_only_writes_those_sources_and_the_rest(run, mix, room, name):
    run("separate", f"{name}.wav", *QUICK, "-n", 3, "-o", "all")
    run("separate", f"{name}.wav", *QUICK, "-n", 3, "--only", 2)
    every, folder = stems(Path("all", name)), Path("separated", name)
    assert sorted(x.name for x in folder.glob("*.wav")) == ["rest.wav", "source_2.wav"]
    assert np.array_equal(stems(folder)[0], every[1])
    assert soundfile.read(folder / "rest.wav")[0] == pytest.approx(every[0] + every[2], abs=1e-6)


def test_start_and_end_give_just_that_stretch(run, mix, mixture):
    run("separate", mix, *QUICK, "--start", "0:00.25", "--end", "1.75")
    assert stems(Path("separated/mix")).sum(0) == pytest.approx(mixture[2000:14_000], abs=1e-6)


@given(st.integers(0, 99), st.integers(0, 59), st.integers(0, 59_999))
def test_a_time_is_read_in_each_of_its_forms(hours, minutes, milliseconds):
    seconds, whole = f"{milliseconds / 1000:06.3f}", 3600 * hours + 60 * minutes
    expected = whole + milliseconds / 1000
    for text in (f"{hours}:{minutes:02}:{seconds}", f"{whole // 60}:{seconds}", str(expected)):
        start = mdld_sep.load_settings(None, {"input.start": text}).input.start
        assert start == pytest.approx(expected, abs=1e-6)


@given(st.text("0123456789:.,-e ", max_size=8))
def test_any_other_time_is_a_time_or_is_refused(text):
    try:
        assert 0 <= mdld_sep.load_settings(None, {"input.start": text}).input.start <= 1e7
    except mdld_sep.InputError as error:
        assert "input.start" in str(error)


@pytest.mark.parametrize(
    ("options", "cause", "code"),
    [
        ("--start 1:75", "1:75", 2),
        ("--start 2 --end 1", "after", 2),
        ("--start 5", "ends at 2.00 s", 1),
        ("--only 4", "has 3 sources", 1),
        ("--only 0", "output.only", 2),
        ("--positions 20,x", "positions", 2),
        ("--positions 20,20", "twice", 1),
        ("--positions 20,70 -n 3", "give only one", 1),
        ("--positions 20,70 --mixing convolutive", "give only one", 1),
        ("--bits 20", "16 or 24 or 32", 2),
        ("--bits 32 --format flac", "16 or 24", 2),
        ("--bits 16 --format mp3", "no bit depth", 2),
        ("--mixing room", "convolutive", 2),
    ],
)
def test_controls_that_cannot_be_met_are_refused(refused, mix, options, cause, code):
    assert cause in refused("separate", mix, *options.split(), code=code)
    assert not list(Path().glob("separated/*"))


def test_files_are_merged_as_channels(run, here, mixture):
    paths = [write(Path(f"{name}.wav"), x) for name, x in zip("LR", mixture.T, strict=True)]
    assert "--merge" in run("separate", *paths, code=1).stderr
    run("separate", *paths, "--merge", *QUICK)
    assert stems(Path("separated/L")).sum(axis=0) == pytest.approx(mixture, abs=1e-6)
    assert len(json.loads(run("fit", *paths, "--merge").stdout)["means"]) == 3
    write(paths[1], mixture[:-800, 1])
    assert "R.wav is 0.100 s shorter" in run("separate", *paths, "--merge", *QUICK).stderr
    write(paths[1], signal.resample_poly(mixture[:, 1], 2, 1), 16_000)
    run("separate", *paths, "--merge", *QUICK)
    assert ratio_db(mixture, stems(Path("separated/L")).sum(axis=0)) > 30


def test_standard_input_is_named_stdin(mix, mixture):
    piped = tool("ffmpeg -i mix.wav -sample_fmt s32 -f flac -")
    subprocess.run([*COMMAND, "separate", "-", *QUICK], input=piped, check=True)
    assert ratio_db(mixture, stems(Path("separated/stdin")).sum(axis=0)) > 100


def test_one_channel_twice_with_dither_is_mono_in_effect(refused, here, tracks):
    dither = np.random.default_rng(0).triangular(-1, 0, 1, (tracks.shape[1], 2)) / 32_768
    path = write(Path("a.wav"), tracks.sum(axis=0)[:, None] + dither, subtype="PCM_16")
    assert "mono in effect" in refused("separate", path)


def test_videos_in_a_folder_are_separated(run, mix):
    Path("in").mkdir()
    tool("ffmpeg -i mix.wav -f lavfi -i color=size=32x32:duration=2 -c:a pcm_s16le in/clip.MOV")
    assert "counted 3 sources" in run("separate", "in", *QUICK).stdout
