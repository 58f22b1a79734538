"""Talk from one position, with the real segmentation network."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import mdld_sep
from mdld_sep.core.errors import InputError, Note, collect_warnings
from mdld_sep.networks import segmentation
from mdld_sep.results.model_file import model_fields
from scripts.benchmarks.images import mean_sdr
from scripts.benchmarks.voices import diarization_rows, labelled_talks
from tests.helpers import pan, write

RATE = 16_000
pytestmark = pytest.mark.usefixtures("segmenter")


def heard(path, seconds=-1, start=0):
    rate = soundfile.info(path).samplerate
    audio, _ = soundfile.read(path, max(-1, seconds * rate), start * rate, always_2d=True)
    return soxr.resample(audio, rate, RATE)


def band(folder, seconds):
    return sum(heard(path, seconds) for path in sorted(folder.glob("*.flac")))


def separated(audio, **options):
    """The result, and its warnings."""
    with collect_warnings() as said:
        result = mdld_sep.separate(audio, RATE, **options)
    return result, [x for x in said if not isinstance(x, Note)]


@pytest.fixture(scope="module")
def talk(audio_folder):
    return heard(audio_folder / "conversation/worded/consultation.mp3", 45, 90).mean(axis=1)


@pytest.fixture
def no_fetching(monkeypatch):
    monkeypatch.setattr(segmentation, "_from_the_hub", lambda: pytest.fail("it was fetched"))


@pytest.mark.parametrize(("folder", "most"), [("worded", 0.30), ("mono", 0.33)])
@pytest.mark.slow
def test_the_error_on_labelled_recordings(audio_folder, folder, most):
    files = sorted((audio_folder / "conversation" / folder).glob("*.flac"))
    assert diarization_rows(labelled_talks(files))[1] <= most


@pytest.mark.parametrize("around", ["nothing", "widener", "noise", "music"])
def test_talk_from_one_position_is_told_by_voice(talk, audio_folder, around):
    echo = 0.25 * np.roll(talk, 3040)
    music = np.resize(band(audio_folder / "stems/hendrix", 10), (len(talk), 2))
    audio = {
        "nothing": talk,
        "widener": np.c_[talk + echo, talk - echo],
        "noise": talk[:, None] + np.random.default_rng(0).normal(0, 0.4 * talk.std(), music.shape),
        "music": talk[:, None] + music * 0.2 * talk.std() / music.std(),
    }[around]
    result, warnings = separated(audio)
    assert (len(result.sources), warnings) == (2, [])
    np.testing.assert_allclose(result.sources.sum(axis=0), audio, atol=1e-5)


def test_fit_gives_that_position_and_fetches_nothing(talk, no_fetching):
    ambience = np.random.default_rng(0).normal(0, 0.05 * talk.std(), (len(talk), 2))
    with collect_warnings():
        model = mdld_sep.fit(talk[:, None] + ambience, RATE)
    assert model.means == pytest.approx(np.full((1, 2), 0.5**0.5), abs=0.01)


def test_a_faint_voice_at_its_own_position_is_split_by_position(audio_folder):
    paths = (audio_folder / f"sisec/dev1_female3_src_{n}.wav" for n in (1, 2))
    tracks = np.array([heard(path)[:, 0] for path in paths]) * [[1], [0.15]]
    gains = np.array(pan([45, 75]))
    result, _ = separated(tracks.T @ gains, turns=True)
    assert mean_sdr(tracks[:, :, None] * gains[:, None], result.sources) > 25


def test_music_is_no_person(audio_folder):
    music = band(audio_folder / "multitrack/bach10-01", 22)[:, 0]
    reader = heard(audio_folder / "talkers/dev/bdl.ogg", 15)[:, 0]
    result, _ = separated(np.r_[music / music.std(), reader / reader.std()], turns=True)
    assert len(result.sources) == 1
    assert result.turns[0].start > len(music) / RATE - 1
    with pytest.raises(InputError, match="holds no talk"):
        separated(music)


def test_mono_that_is_mostly_overlap_is_refused_with_the_reason(audio_folder):
    with pytest.raises(InputError, match="speak at once in"):
        separated(heard(audio_folder / "sisec/dev2_female4_inst_mix.wav").mean(axis=1))


@pytest.mark.parametrize("song", ["hendrix", "reggae"])
def test_a_band_fetches_nothing(audio_folder, no_fetching, song):
    result, _ = separated(band(audio_folder / "stems" / song, 10), method="wiener")
    assert isinstance(result.model, mdld_sep.DirectionalLaplacianMixture)


def test_more_names_than_were_counted_give_the_count(run, audio_folder):
    write(Path("one.wav"), heard(audio_folder / "talkers/dev/bdl.ogg", 20))
    assert "1 source" in run("separate", "one.wav", "-o", "out").stdout
    run("separate", "one.wav", "-o", "out", "--names", "a,b")
    assert sorted(x.name for x in Path("out/one").glob("*.wav")) == ["a.wav", "b.wav"]
    assert segmentation.NAME in json.dumps(json.loads(Path("out/one/model.json").read_text()))


@pytest.mark.parametrize("name", ["array_2", "pair_2"])
@pytest.mark.slow
def test_an_echo_or_a_noise_is_no_person(audio_folder, name):
    with collect_warnings() as said:
        model = mdld_sep.fit(*soundfile.read(audio_folder / f"real/{name}.flac"))
    assert (len(model.weights), said) == (2, [])


def test_a_trace_of_both_parties_in_the_centre_is_no_person(audio_folder):
    sides = heard(audio_folder / "conversation/calls/booking_1.flac", 30, 10)
    trace = 0.03 * np.roll(sides.sum(axis=1), 800)
    assert len(separated(sides + trace[:, None])[0].sources) == 2


def test_two_wireless_microphones_one_of_them_late(audio_folder):
    one, other = heard(audio_folder / "conversation/calls/booking_1.flac", 30, 10).T
    late = np.roll(other + 0.25 * np.roll(one, 50), 96)
    assert len(separated(np.c_[one + 0.25 * np.roll(other, 50), late])[0].sources) == 2


@pytest.mark.parametrize("ms", [40, 120])
def test_a_channel_that_is_far_late_is_lined_up(audio_folder, ms):
    def late(audio):
        return np.c_[audio[:, 0], np.r_[np.zeros(16 * ms), audio[: -16 * ms, 1]]]

    images = [late(heard(audio_folder / f"sisec/dev1_female3_inst_sim_{n}.wav")) for n in (1, 2, 3)]
    result, warnings = separated(sum(images), method="wiener")
    assert warnings == []
    assert mean_sdr(np.array(images), result.sources) > 12


def test_two_who_talk_at_once_get_no_turns_to_gag_the_fainter(audio_folder):
    model = mdld_sep.fit(*soundfile.read(audio_folder / "real/respeaker_a_2.flac"))
    assert len(model.weights) == 2
    assert "timeline" not in json.dumps(model_fields(model))
