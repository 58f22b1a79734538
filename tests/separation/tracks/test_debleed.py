"""Tracks that have owners, with all that goes wrong in a real podcast."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import ndimage, signal

import mdld_sep
from mdld_sep.core.errors import Note, collect_warnings
from tests.helpers import RATE, ratio_db, stems, voices, write

SECONDS = 16


def in_turns(count, seconds=SECONDS, seed=0):
    """(count, samples) in turns of 2 s, each of which runs half a second into the next."""
    phases = (np.arange(seconds * RATE) / RATE - 2 * np.arange(count)[:, None]) % (2 * count)
    return voices(count, seconds, seed=seed) * (phases < 2.5)


def late(audio, ms):
    return signal.lfilter(np.eye(1 + round(ms * RATE / 1000))[-1], 1, audio)


def afar(track, db=14, ms=4, seed=0):
    """As a distant microphone hears it: late, faint and reverberant."""
    time = np.arange(RATE // 8) / RATE
    taps = np.random.default_rng(seed).standard_normal(len(time)) * np.exp(-time / 0.03)
    taps[0] = np.linalg.norm(taps)
    heard = signal.fftconvolve(track, taps / np.linalg.norm(taps))[: len(track)]
    return late(heard, ms) * 10 ** (-db / 20)


def with_bleed(own, db=14, ms=4):
    pairs = [(x, y) for x in range(len(own)) for y in range(len(own)) if x != y]
    audio = own + np.random.default_rng(1).normal(0, 1e-4, own.shape)
    for seed, (source, target) in enumerate(pairs):
        audio[target] += afar(own[source], db, ms + seed / 4, seed)
    return np.float32(audio)


def debled(audio, **options):
    with collect_warnings() as said:
        result = mdld_sep.separate(audio.T, RATE, debleed=True, **options)
    return result, said


def frames(audio):
    return np.square(audio).reshape(len(audio), -1, RATE // 20).mean(axis=2) + 1e-20


def words_lost(own, audio, found):
    speaks = (frames(own) > 1e-5) & (frames(own) > 10 * frames(audio - own))
    return int(np.sum(speaks & (frames(found) < frames(audio) / 4)))


def dynamics(audio, power):
    """The gains of a gate, or with a power of a compressor."""
    level = ndimage.maximum_filter1d(ndimage.uniform_filter1d(audio**2, 160), 800) / 2e-4
    gains = np.maximum(level, 1) ** power if power else 1.0 * (level > 1)
    return ndimage.uniform_filter1d(gains, 80).round(6)


def scene(variant):
    """The tracks as they should be, and as they are."""
    own = in_turns(2)
    audio = with_bleed(own, *{"5 dB": (5,), "32 dB": (32,), "echo": (14, 480)}.get(variant, ()))
    if variant in ("gated", "compressed"):
        gains = dynamics(audio, -0.25 * (variant == "compressed"))
        own, audio = own * gains, audio * gains
    elif variant == "late":
        own[1], audio[1] = late(own[1], 22), late(audio[1], 22)
    elif variant == "turned and quiet":
        own, audio = own * [[1], [-0.05]], audio * [[1], [-0.05]]
    elif variant == "gains alone":
        audio = own + 0.2 * own[::-1]
    return own, audio


@pytest.mark.parametrize(
    ("variant", "least"),
    [
        ("as it is", 30),
        ("5 dB", 17),
        ("32 dB", 42),
        ("gated", 30),
        ("compressed", 18),
        ("late", 30),
        ("echo", 25),
        ("turned and quiet", 30),
        ("gains alone", 30),
    ],
)
def test_the_bleed_goes_and_every_word_stays(variant, least):
    own, audio = scene(variant)
    result, said = debled(audio, method="wiener")
    assert min(map(ratio_db, own, result.sources)) > least
    assert words_lost(own, audio, result.sources) == 0
    assert said == []


@pytest.mark.parametrize("heard", [False, True], ids=["in headphones", "from a loudspeaker"])
def test_a_remote_guests_file_comes_back_bit_for_bit(run, heard):
    own = in_turns(3)
    audio = np.vstack([with_bleed(own[:2]), own[2]])
    audio[:2] += heard * np.array([afar(own[2], 6, 90, seed=7), afar(own[2], 12, 93, seed=8)])
    paths = [
        write(Path(f"{x}.wav"), y, subtype="PCM_24") for x, y in zip("abc", audio, strict=True)
    ]
    result = run("separate", *paths, "--debleed", "--method=wiener")
    found = [soundfile.read(f"separated/a/{name}.wav")[0] for name in "abc"]
    np.testing.assert_array_equal(found[2], soundfile.read(paths[2])[0])
    assert min(map(ratio_db, own[:2], found)) > 25
    assert "c.wav, unchanged" in result.stdout
    assert result.stderr == ""


def test_tracks_without_bleed_are_unchanged_and_said_to_be():
    audio = np.float32(in_turns(2))
    result, said = debled(audio)
    np.testing.assert_array_equal(result.sources, audio)
    assert said == ["no track hears another, so they are all unchanged"]


def test_a_jingle_in_every_track_costs_no_word():
    own = in_turns(2)
    jingle = np.pad(voices(3, 3, seed=9).sum(axis=0), (0, (SECONDS - 3) * RATE))
    own[:, : 3 * RATE] = 0
    audio = with_bleed(own) + jingle
    found, talk = debled(audio, method="wiener")[0].sources, np.s_[:, 4 * RATE :]
    assert min(map(ratio_db, own[talk], found[talk])) > 25
    assert words_lost(own, audio, found) == 0
    assert found[:, : 3 * RATE].std(axis=1).max() > 0.7 * jingle[: 3 * RATE].std()


def test_guests_without_a_microphone_cost_no_word_and_get_no_turn():
    *own, guest = in_turns(3, 18)
    audio = with_bleed(own := np.array(own)) + np.array(
        [afar(guest, 8, 3, 5), afar(guest, 9, 4, 6)]
    )
    result, _ = debled(audio, turns=True, method="wiener")
    assert words_lost(own, audio, result.sources) == 0
    alone = [second + 6 * n for second in (5, 5.5) for n in range(3)]
    assert sum(x.start < time < x.end for x in result.turns for time in alone) <= 2
    assert sum(x.end - x.start for x in result.turns) > 12


@pytest.mark.parametrize("talkers", [1, 2])
def test_a_listener_takes_nobodys_words_even_with_the_gain_turned_up(talkers):
    own = np.vstack([in_turns(2)[:talkers], np.zeros(SECONDS * RATE)])
    audio = with_bleed(own)
    audio[-1] *= 8
    result, said = debled(audio, turns=True, method="wiener")
    assert min(map(ratio_db, own[:-1], result.sources)) > 30
    assert result.sources[-1].std() < audio[-1].std() / 10
    assert {turn.source for turn in result.turns} == set(range(talkers))
    assert [f"channel {talkers + 1} has no sound of its own" in x for x in said] == [True]


def test_microphones_that_nobody_owns_are_left_as_they_are_with_a_warning():
    first, second = in_turns(2)
    audio = np.float32([first + late(second, 0.5), late(first, 0.5) + second])
    result, said = debled(audio)
    np.testing.assert_array_equal(result.sources, audio)
    assert ["neither is plainly nearer" in x and not isinstance(x, Note) for x in said] == [True]


def test_a_recorder_that_runs_for_part_of_the_time(run):
    own = in_turns(3, 36)
    audio, start = with_bleed(own), 22 * RATE
    for name, track in zip("abc", (audio[0], audio[1], audio[2, start:]), strict=True):
        write(Path(f"{name}.wav"), track)
    result = run("separate", "a.wav", "b.wav", "c.wav", "--debleed", "--turns", "--method=wiener")
    assert "warning" not in result.stderr
    found = [
        soundfile.read(f"separated/a/{name}.wav")[0][start + RATE : 35 * RATE] for name in "ab"
    ]
    assert min(map(ratio_db, own[:, start + RATE : 35 * RATE], found)) > 20
    assert "\tc\n" in Path("separated/a/turns.txt").read_text()


@pytest.mark.parametrize("hiss", [0, 2e-5])
def test_a_real_failure_is_named_by_its_file(run, hiss):
    audio = with_bleed(in_turns(2))
    audio[1, 7 * RATE : 11 * RATE] = np.random.default_rng(0).normal(0, hiss, 4 * RATE)
    paths = [write(Path(f"{x}.wav"), y) for x, y in zip(("anna", "ben"), audio, strict=True)]
    (line,) = run("separate", *paths, "--debleed", "--method=wiener").stderr.splitlines()
    assert "ben.wav is dead from 0:07.0 to 0:1" in line


def test_a_file_that_holds_one_microphone_twice_gives_one_track(run):
    own = in_turns(2)
    audio = with_bleed(own)
    write(Path("anna.wav"), np.column_stack([audio[0], audio[0]]))
    result = run("separate", "anna.wav", write(Path("ben.wav"), audio[1]), "--debleed")
    assert "channel 2 of anna.wav is a copy of channel 1 of anna.wav" in result.stderr
    assert sorted(x.name for x in Path("separated/anna").glob("*.wav")) == ["anna.wav", "ben.wav"]
    assert ratio_db(own[0], soundfile.read("separated/anna/anna.wav")[0]) > 30
    rows = debled(audio[[0, 0, 1]] * [[1], [0.5], [1]], method="wiener")[0].sources
    assert ratio_db(own[0] / 2, rows[1]) > 30


def test_a_breath_is_no_turn():
    own, rng = in_turns(2) * [[1], [0]], np.random.default_rng(0)
    own[1, 14 * RATE :] = voices(1, 2, seed=3)[0]
    wind = signal.lfilter([1], [1, -0.95], rng.standard_normal((3, RATE))) * np.hanning(RATE)
    for second, breath in zip((3, 7, 11), wind, strict=True):
        own[1, second * RATE : (second + 1) * RATE] = 0.02 * breath
    result, _ = debled(with_bleed(own, 25), turns=True, method="wiener")
    (turn,) = (turn for turn in result.turns if turn.source == 1)
    assert (turn.start, turn.end) == pytest.approx((14.05, 15.9), abs=0.25)
    assert ratio_db(own[1], result.sources[1]) > 30


def test_a_band_with_a_bass_and_a_drum():
    time, rng = np.arange(10 * RATE) / RATE, np.random.default_rng(0)
    pitch = np.repeat(rng.uniform(45, 90, 20), RATE // 2)
    bass = np.sin(np.outer([1, 2, 3], 2 * np.pi * np.cumsum(pitch) / RATE)).T @ [1, 0.5, 0.2]
    drum = rng.standard_normal(len(time)) * np.exp(-(time % 0.4) / 0.04)
    own = np.array([bass * np.exp(-(time % 0.5) / 0.3), drum, voices(1, 10)[0]])
    own *= 0.05 / own.std(axis=1, keepdims=True)
    audio = with_bleed(own)
    result, said = debled(audio, turns=True)
    assert all(
        ratio_db(x, y) > ratio_db(x, z) + 8
        for x, y, z in zip(own, result.sources, audio, strict=True)
    )
    assert sum(x.end - x.start for x in result.turns if x.source == 1) > 9
    assert said == []


def test_the_network_helps_where_all_talk_at_once():
    own = voices(3, 8)
    audio = with_bleed(own, 7)
    plain, learned = (
        ratio_db(own, debled(audio, method=x)[0].sources) for x in ("wiener", "learned")
    )
    assert learned > max(plain + 0.5, 25)


def test_noise_and_reverberation_leave_the_tracks_for_files_of_their_own():
    own = in_turns(2, 8)
    audio = with_bleed(own) + np.random.default_rng(2).normal(0, 0.004, own.shape)
    plain = debled(audio, method="wiener")[0].sources
    result = debled(audio, method="wiener", denoise=True, dereverb=True)[0]
    assert (
        ratio_db(plain.sum(axis=0), result.sources.sum(axis=0) + result.noise + result.reverb) > 90
    )
    assert (
        ratio_db(own, debled(audio, method="wiener", denoise=True)[0].sources)
        > ratio_db(own, plain) + 2
    )


def test_the_treble_of_a_high_rate_is_cleaned_with_the_rest():
    own = signal.resample_poly(in_turns(2, 8), 6, 1, axis=1)
    own += 0.3 * np.abs(own) * np.random.default_rng(0).standard_normal(own.shape) * [[0.2], [0.2]]
    audio = own + 0.2 * np.roll(own[::-1], 150, axis=1)
    found = mdld_sep.separate(audio.T, 48_000, debleed=True, method="wiener").sources
    treble = signal.butter(8, 9000, "high", fs=48_000, output="sos")
    true, before, after = (signal.sosfilt(treble, x) for x in (own, audio, found))
    assert ratio_db(true, after) > ratio_db(true, before) + 3


@pytest.mark.parametrize("echo_db", [200, 28])
def test_a_call_is_two_people_with_no_options(run, echo_db):
    own = in_turns(2)
    audio = with_bleed(own, echo_db, 250)
    result = run("separate", write(Path("call.wav"), audio.T), "--turns")
    assert "counted 2 sources" in result.stdout
    assert "one microphone per person" in result.stdout
    assert result.stderr == ""
    found = stems(Path("separated/call"))
    assert ratio_db(audio.T, found.sum(axis=0)) > 100
    assert min(ratio_db(own[n], found[n, :, n]) for n in (0, 1)) > 38
    run("separate", "call.wav", "--turns", "--model=separated/call/model.json", "-o", "again")
    np.testing.assert_array_equal(stems(Path("again/call")), found)


def test_a_third_voice_between_two_hard_panned_ones_is_no_call():
    left, right, middle = in_turns(3)
    model = mdld_sep.fit(np.column_stack([left + 0.2 * middle, right + 0.2 * middle]), RATE)
    assert len(model.means) == 3


def test_a_model_of_other_tracks_brings_a_warning_and_a_damaged_one_is_refused(here):
    audio = with_bleed(in_turns(2, 8))
    model = debled(audio, method="wiener")[0].model
    assert debled(audio, model=model, method="wiener")[1] == []
    assert "does not fit" in debled(with_bleed(in_turns(2, 8), 14, 200), model=model)[1][0]
    mdld_sep.save_model(model, "model.json")
    document = json.loads(Path("model.json").read_text())
    document["tracks"]["links"][0]["target"] = 3
    Path("model.json").write_text(json.dumps(document))
    with pytest.raises(mdld_sep.InputError, match="its tracks hold values"):
        mdld_sep.load_model("model.json")


def test_channels_keep_their_numbers_in_the_file(run):
    audio = np.vstack(
        [np.ones((2, 1)) * voices(1, 8, seed=5), with_bleed(in_turns(2, 8)), np.zeros(8 * RATE)]
    )
    result = run("separate", write(Path("a.wav"), audio.T), "--debleed", "--channels", "3-5")
    assert "channel 5 holds only silence" in result.stderr
    assert "mic_4.wav  channel 4" in result.stdout
