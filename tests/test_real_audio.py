"""The promised figures, on the real recordings. Any warning fails a test unless it is expected."""

import functools
import subprocess

import numpy as np
import pytest
import soundfile

import mdld_sep
from scripts.benchmarks import data
from scripts.benchmarks.separation import settings_for
from tests.helpers import program, worst_angle

PAPERS_FOUR = ("dev2_male4", "dev2_female4", "dev2_wdrums", "dev1_wdrums")
load = functools.cache(data.load_mixture)


@functools.cache
def sdr(folder, name, system):
    mixture = load(folder, name)
    chosen = settings_for(system, mixture)
    sources = mdld_sep.separate(mixture.audio, mixture.rate, mono=True, settings=chosen).sources
    return mdld_sep.evaluate(mixture.sources, sources).sdr.mean()


@pytest.mark.parametrize("name", [*data.STEREO, *data.MULTICHANNEL, *data.BACH])
def test_count_and_directions(audio_folder, name):
    mixture = load(audio_folder, name)
    means = mdld_sep.fit(mixture.audio, mixture.rate).means
    assert len(means) == len(mixture.sources)
    assert worst_angle(means, mixture.mixing.T) <= 0.5


@pytest.mark.parametrize(
    ("system", "names", "least"),
    [
        ("hard", data.STEREO, 5),
        ("wiener", data.STEREO, 11.5),
        ("wiener", ["dev3_female4"], 19),
        ("wiener", ["3x5"], 14.5),
        ("learned", data.STEREO, 17),
        ("learned", ["dev2_female4"], 11.5),
        ("learned", ["dev2_male4"], 11.5),
        ("learned", ["dev1_wdrums"], 19),
        ("learned", ["dev2_wdrums"], 19),
        ("learned", ["dev2_nodrums"], 15),
        ("learned", ["dev3_female4"], 22.5),
        ("learned", ["3x5"], 17.5),
        ("paper", PAPERS_FOUR, 4.6),
        ("gausssep", PAPERS_FOUR, 10),
    ],
)
def test_mean_sdr(audio_folder, system, names, least):
    assert np.mean([sdr(audio_folder, name, system) for name in names]) >= least


def test_rooms_and_a_studio_master_warn_once(audio_folder):
    rooms = [soundfile.read(path) for path in (audio_folder / "rooms").glob("*_mix.wav")]
    tracks = (audio_folder / "multitrack" / "bearlin-roads").glob("*.flac")
    master = sum(soundfile.read(path)[0] for path in tracks), 44_100
    for audio, reason in zip([*rooms, master], ["room", "room", "no clear position"], strict=True):
        with pytest.warns(mdld_sep.SeparationWarning, match=reason) as caught:
            mdld_sep.fit(*audio)
        assert len(caught) == 1


def test_mp3_coding_makes_no_false_source_in_the_centre(audio_folder, run):
    original = audio_folder / "sisec" / "dev2_male4_inst_mix.wav"
    coding = "-ar", "44100", "-b:a", "128k"
    subprocess.run([program("ffmpeg"), "-v", "error", "-i", original, *coding, "a.mp3"], check=True)
    assert "counted 4 sources" in run("fit", "a.mp3").stderr
