"""The timeline of a meeting: brief talkers, seats with one delay, and people who change seat."""

import numpy as np
import pytest

import mdld_sep
from mdld_sep.core.arrays import gaps_to
from mdld_sep.core.errors import collect_warnings
from mdld_sep.core.timeline.turns import Turn, timeline_of
from mdld_sep.separation.room.locating.excerpt import Excerpt
from mdld_sep.separation.room.tracking.listening import Heard
from mdld_sep.separation.room.tracking.speaker_activity import turns_in
from scripts.benchmarks.conversation_data import Source, meeting_scene
from scripts.benchmarks.people import turn_error
from tests.helpers import image_sdrs

STEP, SECONDS = 0.1, 40
TIMES = np.arange(0, SECONDS, STEP)


def tracked(spoken, floor, leaks, owners):
    """`spoken` are (start, end, seat), and `leaks` each seat's shares of the places."""
    active = timeline_of(len(leaks), map(Turn._make, spoken)).speaking(TIMES)
    shares = np.array(leaks).T @ active / np.maximum(active.sum(axis=0), 1)
    heard = Heard(STEP, SECONDS, np.array(owners), shares, shares, active.any(axis=0) - 0.5)
    return np.array(turns_in(heard, timeline_of(max(owners) + 1, map(Turn._make, floor))).turns)


def test_gaps_are_the_distances_to_the_nearest_mark():
    marks = np.random.default_rng(0).random((5, 30)) < [[0], [0.05], [0.2], [0.5], [1]]
    steps = np.arange(30.0)
    expected = [np.abs(steps[:, None] - steps[row]).min(axis=1, initial=np.inf) for row in marks]
    assert np.array_equal(gaps_to(marks), expected)


def test_a_word_under_anothers_is_found_though_their_places_leak_into_each_other():
    floor = [(1, 15, 0), (20, 35, 1)]
    spoken = [(1, 15, 0), (6, 7, 1), (20, 35, 1)]
    found = tracked(spoken, floor, [[0.72, 0.28], [0.28, 0.72]], [0, 1])
    assert found == pytest.approx(np.array(spoken), abs=0.2)


def test_two_at_one_place_keep_the_turns_that_their_voices_gave():
    spoken = [(1, 10, 0), (12, 20, 1), (22, 30, 0)]
    found = tracked(spoken, spoken, [[0.52, 0.48], [0.48, 0.52]], [0, 1])
    assert found == pytest.approx(np.array(spoken), abs=0.2)


def test_a_lone_turn_from_anothers_seat_is_theirs_and_a_move_is_kept():
    by_seat = [(0, 5, 0), (6, 11, 1), (12, 13, 1), (14, 19, 0), (21, 29, 1), (31, 39, 0)]
    truth = [(0, 5, 0), (6, 11, 1), (12, 13, 1), (14, 19, 0), (21, 29, 0), (31, 39, 1)]
    told = [*truth[:2], (12, 13, 0), *truth[3:]]
    found = tracked(by_seat, told, [[0.5, 0, 0, 0.5], [0, 0.5, 0.5, 0]], [0, 0, 1, 1])
    assert found == pytest.approx(np.array(truth), abs=0.2)


def test_a_moment_of_an_excerpt_has_its_time_in_the_recording():
    excerpt = Excerpt(np.zeros((2, 600)), 100, starts=(10, 50, 52))
    assert [excerpt.time_of(x) for x in (0.5, 2.5, 6)] == [10.5, 50.5, 54]


@pytest.mark.slow
def test_brief_talkers_get_a_file_in_most_meetings(audio_folder):
    """A small version of `timed`, in which someone speaks for a few seconds at most."""
    worst = []
    for seed in range(3):
        scene = meeting_scene(Source(audio_folder, "dev"), "timed", seed, 30)
        with collect_warnings():
            found = mdld_sep.separate(scene.audio, scene.rate, method="wiener").sources
        worst.append(image_sdrs(scene.images, found).min() if len(found) == 4 else 0)
    assert np.median(worst) > 6


def test_two_who_face_each_other_across_a_phone_are_parted(audio_folder):
    scene = meeting_scene(Source(audio_folder, "dev"), "mirrored", 1, 45)
    with collect_warnings():
        found = mdld_sep.separate(scene.audio, scene.rate, method="wiener").sources
    assert len(found) == 3
    assert image_sdrs(scene.images, found).mean() > 12


def test_a_cafe_is_no_turns(audio_folder):
    scene = meeting_scene(Source(audio_folder, "dev"), "cafe", 1, 30)
    with collect_warnings():
        found = mdld_sep.separate(scene.audio, scene.rate, method="wiener", turns=True)
    assert turn_error(scene.dry, found.turns) < 0.12  # with the babble as turns, 0.36
