"""The README's figures for people, each by a small version of its scene."""

import numpy as np
import pytest
import soundfile

import mdld_sep
from mdld_sep.core.errors import collect_warnings
from scripts.benchmarks import people
from scripts.benchmarks.images import matched_sdrs, mean_si_sdr
from scripts.benchmarks.people_data import people_scene
from tests.helpers import ratio_db

pytestmark = pytest.mark.slow


def test_one_side_of_a_real_call_is_seldom_taken_for_two(audio_folder):
    counts = []
    for path in (audio_folder / "conversation" / "calls").iterdir():
        audio, rate = soundfile.read(path)
        counts += [len(mdld_sep.separate(side, rate, turns=True).sources) for side in audio.T]
    assert counts.count(1) >= len(counts) - 2


@pytest.mark.parametrize(("name", "least"), [("sway", 21.8), ("walk", 21), ("seat", 22.2)])
def test_people_who_move(audio_folder, name, least):
    result = people.unaided(people_scene(audio_folder, name, 0, seconds=24))
    assert result.is_right
    assert not result.warned
    assert result.sdr >= least
    assert result.turn_error <= 0.12


def test_a_podcasts_tracks(audio_folder):
    scene = people_scene(audio_folder, "podcast", 0, seconds=24)
    found = mdld_sep.separate(scene.audio, scene.rate, debleed=True).sources
    assert np.mean([*map(ratio_db, np.einsum("cnc->cn", scene.images), found)]) >= 23.8


def test_two_at_once_on_six_microphones(audio_folder):
    scene = people_scene(audio_folder, "pairs", 0, seconds=8)
    found = mdld_sep.separate(scene.audio, scene.rate, 2).sources
    assert mean_si_sdr(scene.images, found) >= 19


def test_a_walker_whose_sibilants_hold_most_of_the_energy(audio_folder):
    scene = people_scene(audio_folder, "walkers", 8, seconds=10)
    with collect_warnings():
        found = mdld_sep.separate(scene.audio, scene.rate, 2).sources
    assert mean_si_sdr(scene.images, found) >= 3


def test_a_second_seat_that_the_joiner_would_drop_stays_with_its_owner(audio_folder):
    scene = people_scene(audio_folder, "seat", 183, talkers="dev")
    found = mdld_sep.separate(scene.audio, scene.rate, method="hard").sources
    assert matched_sdrs(scene.images, found)[0].min() >= 11
