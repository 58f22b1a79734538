"""What follows a gap or damage keeps its time, and nothing is passed over in silence."""

import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from mdld_sep import InputError
from mdld_sep.core.errors import Note, collect_warnings
from mdld_sep.recording.files.reading import read_audio
from tests.helpers import ANGLES, pan, probe, ratio_db, stems, tool, voices, write

RATE, QUICK = 48_000, ("--method", "hard")
MIX = voices(3, 6, RATE).T @ pan(ANGLES)
TIMED = ["aac.ts", "aac.mkv", "libopus.webm", "aac.mp4", "libvorbis.ogg", "libopus.opus"]
CODINGS = [*TIMED, "flac.flac", "libmp3lame.mp3", "ac3.ac3", "aac.aac", "alac.m4a", "wavpack.wv"]
PICTURE = "-f lavfi -i color=size=32x32:rate=25:duration=6"


@pytest.fixture(scope="module")
def coded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("coded")
    write(folder / "m.wav", MIX, RATE, "PCM_16")
    outputs = " ".join(f"-c:a {name.split('.')[0]} {folder / name}" for name in CODINGS)
    tool(f"ffmpeg -i {folder}/m.wav {outputs}")
    return folder


def heard(path):
    with collect_warnings() as said:
        return read_audio(Path(path))[0], said


def slip(audio, intact):
    """In samples, of the last half second."""
    return signal.correlate(audio[:, 0], intact[264_000:284_000, 0], "valid").argmax() - 264_000


@pytest.mark.parametrize("name", TIMED)
def test_a_gap_is_silence_and_is_named(here, coded, name):
    gap = "-af \"aselect='not(between(t,2,3))'\""
    tool(f"ffmpeg -i {coded}/m.wav {gap} -c:a {name.split('.')[0]} {name}")
    (audio, said), (intact, nothing) = heard(name), heard(coded / name)
    assert abs(slip(audio, intact)) <= RATE // 1000
    assert np.mean(audio[:, 0] == 0) == pytest.approx(1 / 6, abs=0.03)
    assert ["the missing 1.00 s is silent" in each for each in said] == [True]
    assert nothing == []


@pytest.mark.parametrize("name", [x for x in CODINGS if x not in ("aac.aac", "wavpack.wv")])
def test_a_zeroed_block_is_silence_of_its_length(here, coded, name):
    raw = bytearray((coded / name).read_bytes())
    start, size = len(raw) * 2 // 5, min(15_000, len(raw) // 8)
    raw[start : start + size] = bytes(size)
    Path(name).write_bytes(raw)
    (audio, said), intact = heard(name), heard(coded / name)[0]
    assert slip(audio, intact) == 0
    assert np.abs(audio).max() < 1.2 * np.abs(intact).max()
    assert "damaged" in said[0]


@settings(max_examples=60)
@given(
    st.sampled_from([*CODINGS, "m.wav"]), st.floats(0.2, 0.6), st.integers(700, 9000), st.booleans()
)
def test_after_any_damage_the_rest_keeps_its_time_or_there_is_a_warning(
    here, coded, name, where, size, cut
):
    raw = bytearray((coded / name).read_bytes())
    start = int(where * len(raw))
    raw[start : start + size] = b"" if cut else bytes(size)
    Path(name).write_bytes(raw)
    try:
        audio, said = heard(name)
    except InputError:
        assert cut  # and with it went the index
        return
    doubted = any(x in each for each in said for x in ("may be early", "truncated"))
    assert doubted or abs(slip(audio, heard(coded / name)[0])) <= RATE // 1000


def test_jitter_inserts_nothing(here, coded):
    shaken = "setts=ts=TS+(random(0)-0.5)*0.016/TB"
    tool(f"ffmpeg -i {coded}/aac.mkv -c copy -bsf:a '{shaken}' shaken.mkv")
    audio, said = heard("shaken.mkv")
    assert said == []
    np.testing.assert_array_equal(audio, heard(coded / "aac.mkv")[0])


@pytest.mark.parametrize("name", ["a.mov", "a.mxf"])
def test_a_cameras_mono_tracks_are_its_channels_with_its_time_code(run, coded, name):
    split = "-filter_complex 'channelsplit[l][r]' -map 1 -map [l] -map [r] -timecode 10:00:00:12"
    tool(f"ffmpeg -i {coded}/m.wav {PICTURE} {split} -c:v mpeg2video -c:a pcm_s16le {name}")
    run("separate", name, *QUICK, "--start", 1, "--end", 3, "--format", "flac")
    assert ratio_db(MIX[RATE : 3 * RATE], stems(Path("separated/a")).sum(axis=0)) > 60
    facts = probe("separated/a/source_1.flac")
    assert int(facts["time_reference"]) == round((36_001 + 12 / 25) * RATE)
    assert "timecode" not in facts


@pytest.mark.parametrize(
    ("inputs", "words"),
    [("-itsoffset 0.12 -i {} {}", "0.120 s after"), ("-i {} -itsoffset 1 {}", "1.000 s before")],
)
def test_sound_that_starts_apart_from_its_picture_is_noted(here, coded, inputs, words):
    inputs = inputs.format(coded / "m.wav", PICTURE)
    tool(f"ffmpeg {inputs} -c:a flac -c:v mpeg4 -fps_mode passthrough a.mkv")
    (said,) = heard("a.mkv")[1]
    assert isinstance(said, Note)
    assert words in said


@pytest.mark.parametrize(
    "coding", ["alac a.m4a", "pcm_s16be a.aiff", "pcm_s16le a.caf", "pcm_s24le a.w64"]
)
def test_sized_files_joined_end_to_end_give_both(here, coded, coding):
    tool(f"ffmpeg -i {coded}/m.wav -t 0.50002 -c:a {coding}")
    one = Path(coding.split()[1])
    Path("both").write_bytes(2 * one.read_bytes())
    np.testing.assert_array_equal(heard("both")[0], np.tile(heard(one)[0], (2, 1)))


def test_a_bw64_that_states_too_little_is_read_whole(here, coded):
    tool(f"ffmpeg -i {coded}/m.wav -rf64 always a.wav")
    raw = bytearray(Path("a.wav").read_bytes())
    raw[:4], raw[28:44] = b"BW64", struct.pack("<QQ", 4 * RATE, RATE)
    Path("a.wav").write_bytes(raw)
    audio, said = heard("a.wav")
    np.testing.assert_array_equal(audio, soundfile.read(coded / "m.wav")[0])
    assert "more audio follows" in said[0]


def test_a_change_of_channels_is_timed_and_either_part_can_be_taken(run, refused, coded):
    tool(f"ffmpeg -i {coded}/m.wav -t 2 a.ac3 -t 2 -af 'pan=5.1|c0=c0|c1=c1|c2=c0+c1' b.ac3")
    Path("both.ac3").write_bytes(Path("a.ac3").read_bytes() + Path("b.ac3").read_bytes())
    assert "from 2 to 6 channels at 2.016 s" in refused("separate", "both.ac3")
    for option, channels in (("--end=2.015", 2), ("--start=2.017", 6)):
        run("separate", "both.ac3", option, *QUICK)
        assert soundfile.info("separated/both/source_1.wav").channels == channels


def test_junk_around_an_mp3_is_no_fault_of_its_sound(here, coded):
    raw, junk = (coded / "libmp3lame.mp3").read_bytes(), np.random.default_rng(0).bytes(100_000)
    Path("after").write_bytes(raw + junk)
    Path("before").write_bytes(junk + raw)
    intact = heard(coded / "libmp3lame.mp3")[0]
    for name, warnings in (("after", 0), ("before", 1)):
        audio, said = heard(name)
        np.testing.assert_array_equal(audio, intact)
        assert len(said) <= warnings


def test_opus_with_its_header_twice_is_read(here, coded):
    raw = (coded / "libopus.opus").read_bytes()
    second = raw.index(b"OggS", 4)
    for end in (second, raw.index(b"OggS", second + 4)):
        Path("a.opus").write_bytes(raw[:end] + raw)
        np.testing.assert_array_equal(heard("a.opus")[0], heard(coded / "libopus.opus")[0])


def test_a_codec_that_cannot_be_decoded_is_called_that(refused, coded):
    Path("a.mkv").write_bytes((coded / "aac.mkv").read_bytes().replace(b"A_AAC", b"A_XYZ"))
    assert "codec" in refused("separate", "a.mkv")


@pytest.mark.parametrize("name", ["aac.m4a", "libvorbis.ogg", "libopus.opus", "wavpack.wv"])
def test_eight_channels_decode(here, name):
    write(Path("a.wav"), voices(8, 1, RATE).T, RATE)
    tool(f"ffmpeg -channel_layout 7.1 -i a.wav -c:a {name.split('.')[0]} {name}")
    assert heard(name)[0].shape[1] == 8
