"""Separate recorders. Their clocks are made with scipy's resampler, not ours."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from mdld_sep.core.errors import collect_warnings
from mdld_sep.core.settings import load_settings
from mdld_sep.recording.files.takes import open_take
from tests.helpers import RATE, in_a_room, ratio_db, stems, tool, voices, write

SECONDS = 90


@pytest.fixture(scope="module")
def table():
    """(samples, 3): three talkers in turns, each 2 ms nearer to their own microphone."""
    turns = np.arange(SECONDS * RATE) // (3 * RATE) % 3 == np.arange(3)[:, None]
    return in_a_room(voices(3, SECONDS) * turns, [[16, 16], [-16, 0], [0, -16]]).sum(axis=0)


def recorder(track, ppm=0, rate=RATE):
    return signal.resample(track, round(len(track) * (1 + ppm / 1e6) * rate / RATE))


def lined_up(*tracks, rates=(RATE,) * 3, **changes):
    paths = [
        write(Path(f"{n}.wav"), x, rate)
        for n, (x, rate) in enumerate(zip(tracks, rates, strict=False))
    ]
    with collect_warnings() as said:
        opened = open_take(paths, load_settings(None, {"input": changes}).input)
        return np.hstack(list(opened.stream.read())).T, opened.placements, " ".join(said)


def slips(audio, table, seconds):
    """Each channel's lag in ms behind the truth, over the two seconds from this one."""
    found, true = (x[seconds * RATE : (seconds + 2) * RATE].T for x in (audio, table))
    peaks = [
        signal.correlate(a, b).argmax() - (len(b) - 1) for a, b in zip(found, true, strict=False)
    ]
    return np.array(peaks) * 1000 / RATE


def test_starts_rates_and_clocks_are_undone(here, table):
    second, third = recorder(table[20_000:, 1], 190, 11_025), recorder(table[: -4 * RATE, 2], -31)
    audio, placed, said = lined_up(table[3200:, 0], second, third, rates=(RATE, 11_025, RATE))
    assert [x.offset_seconds for x in placed] == pytest.approx([0.4, 2.5, 0], abs=3e-4)
    assert [x.drift_ppm for x in placed] == pytest.approx([0, 190, -31], abs=1)
    assert len(audio) == pytest.approx(len(table), abs=3)
    assert np.abs([slips(audio, table, at) for at in (4, 83)]).max() <= 0.25
    assert "1.wav starts at 2.500 s, and runs 1" in said


@pytest.mark.parametrize(("loser", "samples"), [(1, 400), (0, 400), (2, 85), (1, 12_000)])
def test_lost_samples_are_filled_in(here, table, loser, samples):
    tracks = list(table.T)
    tracks[loser] = np.delete(tracks[loser], np.s_[40 * RATE : 40 * RATE + samples])
    audio, _, said = lined_up(*tracks)
    assert np.abs([slips(audio, table, at) for at in (4, 34, 46, 83)]).max() <= 0.25
    assert f"{loser}.wav lost" in said


def test_files_on_one_clock_stay_exact(here, table):
    audio, _, said = lined_up(*table.T)
    np.testing.assert_array_equal(audio, np.float32(table))
    assert said == ""
    late = lined_up(table[:, 0], table[RATE:, 1])[0]
    np.testing.assert_array_equal(late[RATE:], np.float32(table[RATE:, :2]))


def test_a_stranger_is_named_and_left_where_it_is(here, table):
    _, placed, said = lined_up(table[:, 0], voices(1, 60, seed=9)[0], table[800:, 2])
    assert "1.wav shares no sound with 0.wav" in said
    assert [x.offset_seconds for x in placed] == pytest.approx([0, 0, 0.1], abs=3e-4)


def test_a_file_is_placed_by_another_if_it_never_meets_the_first(here, table):
    placed = lined_up(table[: 30 * RATE, 0], table[60 * RATE :, 1], table[:, 2])[1]
    assert [x.offset_seconds for x in placed] == pytest.approx([0, 60, 0], abs=3e-4)


def test_lining_up_can_be_turned_off(here, table):
    assert lined_up(table[:, 0], table[RATE:, 1], align="never")[1][1].offset_seconds == 0


def test_the_result_records_each_files_clock(run, table):
    write(Path("a.wav"), table[: 30 * RATE, 0])
    write(Path("b.wav"), recorder(table[RATE : 30 * RATE, 1], 99))
    run("separate", "a.wav", "b.wav", "--merge", "--method=hard")
    files = json.loads(Path("separated/a/model.json").read_text())["result"]["inputs"]
    assert (files[1]["name"], round(files[1]["offset_seconds"], 2)) == ("b.wav", 1)
    assert files[1]["drift_ppm"] == pytest.approx(99, abs=3)
    assert ratio_db(table[: 30 * RATE, 0], stems(Path("separated/a")).sum(0)[: 30 * RATE, 0]) > 90


def test_sound_that_repeats_is_matched_with_its_nearest_copy(here, table):
    looped = np.tile(table[: 18 * RATE], (4, 1))
    placed = lined_up(looped[:, 0], looped[2 * RATE :, 1])[1]
    assert [x.offset_seconds for x in placed] == pytest.approx([0, 2], abs=3e-4)


def test_the_padding_of_a_lossy_file_is_not_worth_a_word(here, run, mixture):
    for name, channel in zip("ab", mixture[:15_900].T, strict=True):
        write(Path(f"{name}.wav"), channel)
    tool("ffmpeg -i b.wav b.m4a")
    said = run("fit", "a.wav", "b.m4a", "--merge").stderr.splitlines()
    assert not [line for line in said if line.startswith(("note", "warning"))]
