"""The README's figures, each to within half a decibel. Any warning fails a test unless expected."""

import dataclasses
import functools
import json
import re
import shutil

import numpy as np
import pytest
import soundfile

import mdld_sep
from mdld_sep.core.errors import collect_warnings
from scripts.benchmarks import bands, data, real, room_data, rooms
from scripts.benchmarks.images import mean_sdr, mean_si_sdr
from scripts.benchmarks.separation import BLOCKS, OURS, settings_for
from tests.helpers import pan, tool, worst_angle

PAPERS_FOUR = ("dev2_male4", "dev2_female4", "dev2_wdrums", "dev1_wdrums")
NAMED_ROOMS = {
    "female3_liverec_130ms": 15.1,
    "female4_liverec_130ms": 11.8,
    "office_4x3": 9.1,
    "office_4x6": 6.9,
}
load = functools.cache(data.load_mixture)

pytestmark = pytest.mark.slow


@functools.cache
def located(folder, name):
    """Our own methods all start from this model."""
    return mdld_sep.fit(load(folder, name).audio, load(folder, name).rate)


def sdr(folder, name, system):
    mixture, model = load(folder, name), located(folder, name) if system in OURS else None
    options = {"model": model, "mono": True, "settings": settings_for(system, mixture)}
    sources = mdld_sep.separate(mixture.audio, mixture.rate, **options).sources
    return mdld_sep.evaluate(mixture.sources, sources, settings=BLOCKS).sdr.mean()


@pytest.mark.parametrize("name", [*data.STEREO, *data.MULTICHANNEL, *data.BACH])
def test_count_and_directions(audio_folder, name):
    mixture = load(audio_folder, name)
    means = located(audio_folder, name).means
    assert len(means) == len(mixture.sources)
    assert worst_angle(means, mixture.mixing.T) <= 0.5


@pytest.mark.parametrize(
    ("system", "names", "least"),
    [
        ("hard", data.STEREO, 5.8),
        ("wiener", data.STEREO, 11.5),
        ("wiener", ["dev3_female4"], 19.8),
        ("wiener", ["3x5"], 14.8),
        ("learned", ["dev1_female3"], 23.7),
        ("learned", ["dev2_female4"], 15),
        ("learned", ["dev2_male4"], 14.1),
        ("learned", ["dev1_wdrums"], 24.4),
        ("learned", ["dev2_wdrums"], 29.3),
        ("learned", ["dev2_nodrums"], 24.2),
        ("learned", ["dev3_female4"], 28.9),
        ("learned", ["3x5"], 21.6),
        ("learned", ["4x8"], 19.8),
        ("paper", PAPERS_FOUR, 4.6),
        ("gausssep", PAPERS_FOUR, 10.8),
    ],
)
def test_mean_sdr(audio_folder, system, names, least):
    assert np.mean([sdr(audio_folder, name, system) for name in names]) >= least


@pytest.mark.parametrize(
    ("name", "least"), [("dev2_female4", 15), ("dev2_male4", 14.1), ("dev2_nodrums", 22)]
)
def test_image_sdr_where_the_published_figure_is_one(audio_folder, name, least):
    x = load(audio_folder, name)
    found = mdld_sep.separate(x.audio, x.rate, model=located(audio_folder, name)).sources
    assert mean_sdr(x.images, found) >= least


def test_real_bands(audio_folder):
    mixtures = [data.load_band(audio_folder, name) for name in data.BANDS]
    whole, treble = np.mean([bands.band_scores(each, "learned") for each in mixtures], axis=0)
    assert whole >= 14.5
    assert treble >= 23


def test_a_bass_under_a_kick_drum_is_counted(audio_folder):
    for band in (data.load_band(audio_folder, "punk", order) for order in range(4)):
        with collect_warnings():
            assert len(mdld_sep.fit(band.audio, band.rate).means) == len(band.sources)
        assert bands.located(band) != (False, False)  # a position that is off brings a warning


@pytest.mark.parametrize(
    ("names", "wiener", "learned"),
    [
        (room_data.LIVE, 8.5, 14.2),
        pytest.param(room_data.ARRAYS, 6.2, 11.8, marks=pytest.mark.slow),
    ],
    ids=["live", "arrays"],
)
def test_rooms(audio_folder, names, wiener, learned):
    scores = []
    for x in (room_data.load_scene(audio_folder, name) for name in names):
        with collect_warnings():
            first = mdld_sep.separate(x.audio, x.rate, len(x.images), method="wiener")
        with collect_warnings() as said:
            second = mdld_sep.separate(x.audio, x.rate, model=first.model)
        assert all("could not be told apart" in each for each in said)
        assert not said or mean_sdr(x.images, second.sources) < 11
        scores.append([mean_sdr(x.images, each.sources) for each in (first, second)])
    assert np.mean(scores, axis=0)[0] >= wiener
    assert np.mean(scores, axis=0)[1] >= learned
    for name, (_, score) in zip(names, scores, strict=True):
        assert score >= NAMED_ROOMS.get(name, 0), name


def test_two_who_both_walk(audio_folder):
    scores = []
    for folder in sorted((audio_folder / "moving").glob("2_moving_*")):
        images = np.array([soundfile.read(path)[0] for path in sorted(folder.glob("image_*"))])
        with collect_warnings():
            found = mdld_sep.separate(images.sum(axis=0), 16_000, 2).sources
        scores.append(mean_si_sdr(images, found))
    assert scores[0] >= 7.2
    assert np.mean(scores) >= 8.2


def test_real_calls_are_two_people_with_no_warning(audio_folder):
    for path in (audio_folder / "conversation" / "calls").iterdir():
        audio, rate = soundfile.read(path)
        assert len(mdld_sep.separate(audio[: 40 * rate], rate, turns=True).sources) == 2


def test_real_headsets_lose_their_bleed_and_no_word(audio_folder):
    result = real.debled_headsets(audio_folder)
    assert (result.lost.sum(), result.warnings) == (0, [])
    assert result.cut_db.mean() >= 6.3
    assert result.cut_db.min() >= 1.7
    assert result.found[2].sum() < 2 * result.labelled[2].sum()  # who mostly breathes


def test_live_recordings_are_counted(audio_folder):
    scenes = [room_data.load_scene(audio_folder, name) for name in room_data.LIVE]
    assert [rooms.count_of(scene) for scene in scenes] == [(3, False), (3, False), (4, False)]


def test_talkers_in_turns_in_noise(audio_folder):
    scene = room_data.before_the_head(audio_folder, 3, 40, 1, noise_db=-15)
    found = mdld_sep.separate(scene.audio, scene.rate, method="wiener").sources
    assert len(found) == 3
    assert mean_sdr(scene.images, found) >= 15


def test_music_on_close_microphones_is_a_room(audio_folder):
    audio, rate = soundfile.read(
        audio_folder / "rooms" / "dev1_nodrums_synthconv_250ms_5cm_mix.wav"
    )
    with collect_warnings():
        assert isinstance(mdld_sep.fit(audio, rate), mdld_sep.RoomModel)


@pytest.mark.parametrize(
    ("song", "reason"),
    [("multitrack/bearlin-roads", "no clear position"), ("stems/hendrix", "at one position")],
)
def test_a_studio_master_is_panned_and_warns_once(audio_folder, song, reason):
    master = sum(soundfile.read(path)[0] for path in (audio_folder / song).glob("*.flac"))
    with pytest.warns(mdld_sep.SeparationWarning, match=reason) as caught:
        assert not isinstance(mdld_sep.fit(master, 44_100), mdld_sep.RoomModel)
    assert len(caught) == 1


def test_stereo_stems_with_reverb_give_one_source_for_each_position(audio_folder):
    master = sum(soundfile.read(path)[0] for path in (audio_folder / "stems/reggae").iterdir())
    assert mdld_sep.fit(master, 44_100).means == pytest.approx(pan([36, 45, 65]), abs=0.015)


def test_mp3_coding_makes_no_false_source_in_the_centre(audio_folder, run):
    shutil.copy(audio_folder / "sisec" / "dev2_male4_inst_mix.wav", "a.wav")
    tool("ffmpeg -i a.wav -ar 44100 -b:a 128k a.mp3")
    assert "counted 4 sources" in run("fit", "a.mp3").stderr


def test_a_false_source_that_coding_makes_at_one_side_is_dropped_or_named(
    audio_folder, run, segmenter
):
    shutil.copy(audio_folder / "sisec" / "dev1_female3_inst_mix.wav", "a.wav")
    tool("ffmpeg -i a.wav a.mp2")
    fitted = run("fit", "a.mp2")
    left, right = np.array(json.loads(fitted.stdout)["means"]).T
    assert np.degrees(np.arctan2(right, left)) == pytest.approx([37.5, 50, 70], abs=0.3)
    assert "warning" not in fitted.stderr
    unaided = run("fit", "a.mp2", "--set", "learned.segmentation=built-in").stderr
    advice = re.search(r"at 0° may come from lossy .* --positions (\S+)", unaided)
    assert json.loads(f"[{advice[1]}]") == pytest.approx([37.5, 50, 70], abs=0.3)


def test_clipping_in_a_room_adds_no_talker(audio_folder):
    scene = room_data.load_scene(audio_folder, room_data.LIVE[0])
    clipped = np.clip(4 * scene.audio / np.abs(scene.audio).max(), -1, 1)
    assert rooms.count_of(dataclasses.replace(scene, audio=clipped)) == (3, True)


def test_the_joins_of_a_long_recordings_excerpt_are_no_talker(audio_folder):
    assert rooms.count_of(room_data.before_the_head(audio_folder, 3, 1200, 0, 0.9)) == (3, False)


def test_a_false_source_that_aac_makes_in_the_centre_is_named(audio_folder, run):
    shutil.copy(audio_folder / "sisec" / "dev1_female3_inst_mix.wav", "a.wav")
    tool("ffmpeg -i a.wav -ar 48000 -t 6 b.wav")
    tool("ffmpeg -i b.wav b.m4a")
    assert "at 45° may come from lossy coding" in run("fit", "b.m4a").stderr


def test_one_person_walking_about_is_one(audio_folder):
    assert len(mdld_sep.fit(*soundfile.read(audio_folder / "real" / "walker_1.flac")).means) == 1


def test_the_count_in_measured_rooms(audio_folder):
    """A sixth of the benchmark's scenes, of every room and size."""
    scenes = [room_data.talk_to_count(audio_folder, seed) for seed in range(18)]
    assert sum(rooms.count_of(x)[0] == len(x.images) for x in scenes) >= 15
