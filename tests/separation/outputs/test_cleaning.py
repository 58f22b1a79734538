"""--turns, --denoise and --dereverb, on real voices in simulated rooms."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from pyannote.core import Annotation, Segment, Timeline
from pyannote.database.util import load_rttm
from pyannote.metrics.diarization import DiarizationErrorRate
from scipy import signal

from mdld_sep import fit, separate
from mdld_sep.core.errors import collect_warnings
from mdld_sep.core.timeline.turns import Turn
from mdld_sep.core.timeline.writing import label_track, rttm_text
from mdld_sep.networks import source_vad as turns
from mdld_sep.networks.loading import Networks
from mdld_sep.separation.outputs.spatial import late_in
from scripts.rooms.responses import Room, from_all_round, pink, response
from scripts.training.voices import birdsong
from tests.helpers import image_sdrs, pan, ratio_db, write

RATE, SAMPLES = 16_000, 192_000
SPANS = [(0.5, 4.0, 0), (3.0, 6.5, 1), (8.0, 11.0, 0)]
ROOM = Room(np.array([5, 4, 2.7]), 0.5, np.array([[2.4, 2, 1], [2.6, 2, 1]]), np.eye(3)[:2])
SEATS = np.array([[1.5, 2.6, 1.2], [3.4, 2.5, 1.2]])


@pytest.fixture(scope="module")
def dry(audio_folder):
    """Two voices with their own pauses cut out, which speak just in SPANS."""
    tracks = np.zeros((2, SAMPLES))
    for start, end, talker in SPANS:
        voice = soundfile.read(audio_folder / "talkers/dev" / ("bdl.ogg", "slt.ogg")[talker])[0]
        pieces = voice[int(start * 4 * RATE) :][: 20 * RATE].reshape(-1, 1600)
        words = pieces[pieces.std(axis=1) > 0.2 * voice.std()].ravel()
        span = slice(int(start * RATE), int(end * RATE))
        tracks[talker, span] = 0.05 * words[: span.stop - span.start] / voice.std()
    return tracks


def heard(tracks, seconds=1.0):
    """(talkers, samples, 2), with the first `seconds` of each response."""
    taps = [
        response(ROOM, seat, RATE, np.random.default_rng(0))[:, : int(seconds * RATE)]
        for seat in SEATS
    ]
    return np.array(
        [
            signal.fftconvolve(x[None], y, axes=1)[:, :SAMPLES].T
            for x, y in zip(tracks, taps, strict=False)
        ]
    )


def noise_for(audio, decibels):
    rng = np.random.default_rng(0)
    return (
        from_all_round(ROOM, pink(SAMPLES, RATE, rng), RATE, rng).T
        * audio.std()
        * 10 ** (decibels / 20)
    )


@pytest.mark.parametrize("kind", ["room", "panned"])
def test_pyannote_reads_the_turns_and_finds_them_right(run, dry, kind):
    audio = heard(dry).sum(axis=0) if kind == "room" else dry.T @ pan([20, 70])
    run(
        "separate",
        write(Path("my talk.wav"), np.pad(audio, ((RATE, 0), (0, 0))), RATE),
        "--turns",
        "--start",
        1,
    )
    (found,) = load_rttm("separated/my talk/turns.rttm").values()
    truth = Annotation()
    for start, end, talker in SPANS:
        truth[Segment(start, end)] = talker
    assert sorted(found.labels()) == ["source_1", "source_2"]
    assert DiarizationErrorRate()(truth, found, uem=Timeline([Segment(0, 12)])) < 0.08
    labels = [x.split("\t") for x in Path("separated/my talk/turns.txt").read_text().splitlines()]
    assert [float(x[0]) for x in labels] == pytest.approx([x.start for x in found.itersegments()])


def test_odd_names_stay_valid_and_distinct(here):
    names = ['"a" <b>', "x y", "x_y"]
    (here / "turns.rttm").write_text(
        rttm_text("a b", names, [Turn(n, n + 1, n) for n in range(3)]), "utf-8"
    )
    (here / "turns.txt").write_text(
        label_track(names, [Turn(n, n + 1, n) for n in range(3)]), "utf-8"
    )
    assert len(load_rttm("turns.rttm")["a_b"].labels()) == 3
    assert [x.split("\t")[2] for x in Path("turns.txt").read_text().splitlines()] == names


@pytest.mark.parametrize("talkers", [1, 2])
def test_noise_goes_into_a_file_of_its_own(run, dry, talkers):
    images = heard(dry[:talkers])
    audio = images.sum(axis=0) + noise_for(images.sum(axis=0), -10)
    result = run("separate", write(Path("a.wav"), audio, RATE), "--denoise")
    assert "warning" not in result.stderr
    *found, noise = (
        soundfile.read(x)[0]
        for x in [*sorted(Path("separated/a").glob("source_*")), "separated/a/noise.wav"]
    )
    assert len(found) == talkers
    assert ratio_db(audio, sum(found) + noise) > 100
    assert ratio_db(images.sum(axis=0), sum(found)) > 10 + 3.5


def test_without_the_flag_no_one_talker_gets_the_pauses(dry):
    audio = heard(dry).sum(axis=0)
    found = separate(audio + noise_for(audio, -15), RATE, 2).sources
    pause = found[:, int(7.2 * RATE) : int(7.9 * RATE)].std(axis=(1, 2))
    assert pause.max() < 1.3 * pause.min()


def test_a_fan_is_not_counted(dry):
    rng, audio = np.random.default_rng(0), heard(dry).sum(axis=0)
    taps = response(ROOM, np.array([2.5, 0.9, 0.6]), RATE, rng)
    fan = signal.fftconvolve(pink(SAMPLES, RATE, rng)[None], taps, axes=1)[:, :SAMPLES].T
    with collect_warnings():
        assert len(separate(audio + fan * 0.3 * audio.std() / fan.std(), RATE).sources) == 2


def test_birds_are_still_sources():
    images = heard([birdsong(12, np.random.default_rng(seed)) for seed in (1, 2)])
    with collect_warnings():
        found = separate(images.sum(axis=0), RATE, 2, denoise=True)
    assert ratio_db(images.sum(axis=0), found.sources.sum(axis=0)) > 25


@pytest.mark.parametrize("seeds", [(1, 2), (3, 4), (5, 6)])
def test_birds_are_counted_right_or_with_a_warning(seeds):
    images = heard([birdsong(12, np.random.default_rng(seed)) for seed in seeds])
    with collect_warnings() as said:
        count = len(fit(images.sum(axis=0), RATE).means)
    assert count == 2 or any("pure tones" in each for each in said)


def test_late_reverberation_goes_into_a_file_of_its_own(dry):
    audio, early = heard(dry).sum(axis=0), heard(dry, 0.052)
    plain = separate(audio, RATE, 2)
    found = separate(audio, RATE, model=plain.model, dereverb=True)
    assert (plain.reverb, found.noise, found.turns) == (None, None, None)
    assert ratio_db(audio, found.sources.sum(axis=0) + found.reverb) > 100
    assert image_sdrs(early, found.sources).mean() > image_sdrs(early, plain.sources).mean() + 2


def test_prediction_finds_an_echo_of_a_known_delay():
    rng = np.random.default_rng(0)
    direct = rng.standard_normal((3, 2, 8000), np.float32).view(np.complex64)
    spectra = signal.lfilter([1], [1, 0, 0, 0, 0, -0.6], direct).astype(np.complex64)
    late = np.abs(spectra - direct).sum(axis=1) / (np.abs(spectra - direct) + np.abs(direct)).sum(
        axis=1
    )
    assert ratio_db(direct.view("f"), (spectra - late_in(spectra, late, 3)).view("f")) > 10


@pytest.mark.parametrize("method", ["learned", "hard"])
def test_asking_for_turns_changes_no_sound(dry, method):
    audio = heard(dry).sum(axis=0)[: 7 * RATE]
    audio += noise_for(audio, -15)[: len(audio)]
    plain = separate(audio, RATE, 2, method=method)
    timed = separate(audio, RATE, model=plain.model, method=method, turns=True)
    assert ratio_db(plain.sources, timed.sources) > 100


def test_turns_are_the_same_when_judged_in_parts(monkeypatch):
    powers = np.random.default_rng(0).lognormal(0, 3, (2, 2 * turns.BANDS, 700)).astype("f")
    whole = turns.speaking(powers, Networks().small("turns"))
    monkeypatch.setattr(turns, "_FRAMES", 150)
    assert turns.speaking(powers, Networks().small("turns")) == pytest.approx(whole, abs=1e-3)
