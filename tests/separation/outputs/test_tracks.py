"""--debleed, --channels, and channels that are no microphone."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

from mdld_sep import fit, load_settings, separate
from mdld_sep.core.errors import collect_warnings
from mdld_sep.recording.recording import Stream
from mdld_sep.recording.survey import survey
from mdld_sep.separation.panned.locating.dialogue import is_surround_mix
from tests.helpers import (
    DELAYS,
    RATE,
    image_sdrs,
    in_a_room,
    probe,
    ratio_db,
    stems,
    tool,
    voices,
    write,
)
from tests.recording.files.test_stems import chunk, with_chunks
from tests.separation.tracks.test_debleed import in_turns


def close_microphones(tracks, owners, microphones=3):
    """(talkers, samples, microphones): 12 dB louder and 2 ms earlier at their own."""
    far = np.arange(microphones) != np.array(owners)[:, None]
    delays = far * (14 + 3 * np.arange(len(owners))[:, None])
    images = in_a_room(tracks, np.clip(delays[:, 1:] - delays[:, :1], -20, 20), echo_db=-22)
    return images * np.where(far, 0.25, 1)[:, None]


@pytest.fixture(scope="module")
def podcast():
    return close_microphones(voices(3, 8), [1, 2, 0])


def test_each_file_comes_back_with_its_name_its_voice_its_level_and_its_tags(run, podcast):
    gains, names = np.array([1, 0.1, 0.3]), ["anna", "ben b", "cleo"]
    for name, track in zip(names, (podcast.sum(axis=0) * gains).T, strict=True):
        write(Path("a.wav"), track)
        tags = f"-write_bext 1 -metadata time_reference=8000 -metadata artist='{name}'"
        tool(f"ffmpeg -i a.wav -c:a pcm_f32le {tags} '{name}.wav'")
    result = run("separate", *(f"{name}.wav" for name in names), "--debleed", "--turns")
    assert "3 tracks" in result.stdout
    assert result.stderr == ""
    for channel, (name, talker) in enumerate(zip(names, [2, 0, 1], strict=True)):
        track = soundfile.read(f"separated/anna/{name}.wav")[0]
        assert ratio_db(podcast[talker, :, channel] * gains[channel], track) > 22
        facts = probe(f"'separated/anna/{name}.wav'")
        assert (facts["artist"], facts["time_reference"]) == (name, "8000")
    assert {
        x.split("\t")[2] for x in Path("separated/anna/turns.txt").read_text().splitlines()
    } == set(names)
    assert (
        "up to date"
        in run(
            "separate", *(f"{x}.wav" for x in names), "--debleed", "--turns", "--skip-existing"
        ).stderr
    )


def test_two_at_one_microphone_both_stay_and_a_listeners_track_is_emptied():
    images = close_microphones(voices(3, 8), [0, 0, 2])
    with collect_warnings() as said:
        tracks = separate(images.sum(axis=0), RATE, debleed=True).sources
    assert ratio_db(images[:2, :, 0].sum(axis=0), tracks[0]) > 22
    assert tracks[1].std() < images[..., 1].sum(axis=0).std() / 3
    assert ["channel 2 has no sound of its own" in each for each in said] == [True]


def test_a_lone_voice_is_untouched_and_the_room_tone_does_not_pump():
    tracks = voices(2, 16) * (np.arange(16 * RATE) // (2 * RATE) % 4 == [[0], [2]])
    audio = close_microphones(tracks, [0, 1], 2).sum(axis=0)
    audio += np.random.default_rng(0).normal(0, audio.std() / 50, audio.shape)
    track = separate(audio, RATE, debleed=True).sources[0]
    own, pause, other = (np.s_[int(x * RATE) : int((x + 1.4) * RATE)] for x in (8.3, 10.4, 12.3))
    assert ratio_db(audio[own, 0], track[own]) > 30
    assert ratio_db(audio[pause, 0], track[pause]) > 10
    assert abs(20 * np.log10(track[other].std() / audio[pause, 0].std())) < 3


def test_a_polyphonic_files_tracks_take_the_recorders_names(run, podcast):
    path = write(Path("take.wav"), podcast.sum(axis=0))
    names = {1: "Boom/../x", 3: "A &amp; B"}
    listed = "".join(
        f"<TRACK><INTERLEAVE_INDEX>{n}</INTERLEAVE_INDEX><NAME>{x}</NAME></TRACK>"
        for n, x in names.items()
    )
    with_chunks(
        path, chunk(b"iXML", f"<BWFXML><TRACK_LIST>{listed}</TRACK_LIST></BWFXML>".encode())
    )
    run("separate", path, "--debleed", "--method=wiener")
    assert {x.name for x in Path("separated/take").glob("*.wav")} == {
        "Boom_.._x.wav",
        "mic_2.wav",
        "A & B.wav",
    }
    run("separate", path, "--method=hard")
    assert len(list(Path("separated/take").glob("*.wav"))) == 3  # the tracks were known as ours


def test_mono_takes_the_nearest_microphone_even_if_it_is_turned_down(podcast):
    gains = np.array([1, 0.2, 1])
    mono = separate(podcast.sum(axis=0) * gains, RATE, 3, mono=True, method="wiener").sources
    assert image_sdrs(podcast[[0, 1, 2], :, [1, 2, 0]] * gains[[1, 2, 0], None], mono).min() > 15


def test_channels_are_picked_in_the_order_given(run, refused, mixture):
    path = write(Path("a.wav"), np.column_stack([voices(1, seed=4)[0], mixture[:, ::-1]]))
    run("separate", path, "--channels", "3,2", "--method=hard")
    assert stems(Path("separated/a")).sum(axis=0) == pytest.approx(mixture, abs=1e-6)
    assert fit(soundfile.read(path)[0], RATE, channels=[3, 2]).means.shape == (3, 2)
    assert "names channel 4" in refused("fit", path, "--channels", "2-4")
    assert "like 2-5,8" in refused("fit", path, "--channels", "0,x", code=2)


@pytest.mark.parametrize("extra", ["a mix", "time code", "only silence"])
def test_what_is_no_microphone_is_set_aside_and_named(room_images, extra):
    pair = room_images.sum(axis=0)
    bits = np.random.default_rng(0).integers(2, size=len(pair) // 4)
    code = 0.5 - np.cumsum(np.column_stack([np.ones_like(bits), 0 * bits, bits, 0 * bits])) % 2
    more = {
        "a mix": 0.7 * pair.sum(axis=1),
        "time code": code,
        "only silence": np.zeros((len(pair), 18)),
    }
    audio = np.column_stack([more[extra], pair])
    with collect_warnings() as said:
        found = separate(audio, RATE, method="wiener")
    assert [extra in each for each in said] == [True]
    assert np.diff(found.model.delays_ms[:, -2:])[:, 0] * RATE / 1000 == pytest.approx(
        DELAYS, abs=0.1
    )
    assert image_sdrs(room_images, found.sources[..., -2:]).min() > 13
    assert ratio_db(audio, found.sources.sum(axis=0)) > 100
    if extra == "a mix":
        assert image_sdrs(0.7 * room_images.sum(axis=2), found.sources[..., 0]).min() > 13


def test_sixteen_microphones_are_taken_and_seventeen_refused(refused, here):
    images = in_a_room(voices(2, 4), np.outer([1, -1], np.arange(1, 17)))
    with collect_warnings():
        sixteen = separate(images.sum(axis=0)[:, :16], RATE, 2, method="wiener").sources[..., ::2]
        eight = separate(images.sum(axis=0)[:, :16:2], RATE, 2, method="wiener").sources
    scores = [image_sdrs(images[..., :16:2], found).mean() for found in (sixteen, eight)]
    assert scores[0] > max(10, scores[1] - 0.5)
    assert "--channels" in refused("separate", write(Path("a.wav"), images.sum(axis=0)))


def test_the_dialogue_of_a_surround_mix_is_one_source_and_the_rest_another():
    bed = signal.lfilter([1], [1, -0.9], np.random.default_rng(0).normal(0, 0.002, (6, 6 * RATE)))
    dialogue = np.outer(voices(1, 6)[0], np.eye(6)[2])
    bed = bed.T * [1, 1, 0.3, 0.3, 1, 1]
    found = separate(dialogue + bed, RATE).sources
    assert len(found) == 2
    assert image_sdrs([dialogue, bed], found)[0] > ratio_db(dialogue, dialogue + bed) + 12


def test_late_surrounds_do_not_make_a_film_a_room():
    front = signal.lfilter([1], [1, -0.9], np.random.default_rng(0).normal(0, 0.002, (2, 6 * RATE)))
    dialogue, bed = np.outer(voices(1, 6)[0], np.eye(6)[2]), np.zeros((6 * RATE, 6))
    bed[:, :2], bed[:, 4:] = front.T, 0.5 * np.roll(front.T, RATE // 50, axis=0)
    found = separate(dialogue + bed, RATE, method="wiener").sources
    assert len(found) == 2
    assert image_sdrs([dialogue, bed], found).min() > 30


@pytest.mark.parametrize("case", ["bleed", "no bleed"])
def test_six_microphones_of_which_the_third_has_an_owner_are_no_film(case):
    if case == "bleed":
        audio = close_microphones(voices(1, 6), [2], 6).sum(axis=0).T
    else:
        audio = in_turns(6, 12)
    recording = survey(Stream(lambda: iter([audio]), RATE, 6), load_settings().input)
    assert recording.channels.tolist() == [0, 1, 2, 3, 4, 5]
    assert not is_surround_mix(recording)


def test_two_at_one_spot_leave_no_scrap_and_are_said_to_share_a_file():
    first, second, third = voices(3, 8)
    with collect_warnings() as said:
        model = fit(close_microphones(np.array([first + second, third]), [0, 2]).sum(axis=0), RATE)
    assert len(model.means) == 2
    assert ["nobody is nearest to channel 2" in each for each in said] == [True]


def test_a_guest_with_one_sentence_is_kept_and_taken_out_of_the_others():
    tracks, sentence = voices(3, 24), np.s_[12 * RATE : 13 * RATE]
    tracks[2, : sentence.start] = tracks[2, sentence.stop :] = 0
    images = close_microphones(tracks, [0, 1, 2])
    found = separate(images.sum(axis=0), RATE, debleed=True).sources
    assert min(ratio_db(images[n, sentence, n], found[n, sentence]) for n in range(3)) > 15
