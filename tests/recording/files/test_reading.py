"""Lengths and samples are held against the ffmpeg program, or against what was written."""

import http.server
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from mdld_sep import InputError
from mdld_sep.core.errors import collect_warnings
from mdld_sep.recording.files import decoding
from mdld_sep.recording.files.reading import read_audio
from tests.helpers import ANGLES, decoded, pan, ratio_db, stems, tool, voices, write

LONG = voices(3, 12, 16_000).T @ pan(ANGLES)  # several blocks
KINDS = [
    *(("WAV", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
    *((container, "PCM_24") for container in ("WAVEX", "RF64", "W64", "AIFF", "FLAC")),
    ("OGG", "VORBIS"),
    ("MP3", "MPEG_LAYER_III"),
]
PICTURE = "-f lavfi -i color=size=32x32:rate=5:duration=2"


@pytest.fixture
def source(here, mixture):
    return soundfile.read(write(Path("a.wav"), mixture, subtype="PCM_16"))[0]


@pytest.mark.parametrize(("container", "subtype"), KINDS)
def test_a_format_reads_whole_and_as_far_as_it_goes_when_cut(here, container, subtype):
    path = write(Path("a"), LONG, 16_000, subtype, format=container)
    expected, path = decoded(path), path.rename("Ünï 音 x.AUDIO")
    audio, rate = read_audio(path)
    assert (rate, len(audio)) == (16_000, len(LONG))
    np.testing.assert_allclose(audio[: len(expected)], expected[: len(audio)], atol=1e-5)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 5])
    with collect_warnings() as warnings:
        part, _ = read_audio(path)
    assert len(warnings) == 1
    assert "truncated" in warnings[0]
    assert 0.48 < len(part) / len(LONG) < 0.7
    np.testing.assert_allclose(part[:-2000], expected[: len(part) - 2000], atol=1e-5)


@pytest.mark.parametrize(
    "coding",
    [
        "-c:a alac b.m4a",
        "-c:a alac b.caf",
        "-c:a aac -b:a 96k b.m4a",
        "-c:a libopus -ar 48000 -b:a 128k b.opus",
        "-c:a libmp3lame -ar 44100 -q:a 2 b.mp3",
        "-c:a wavpack b.wv",
        f"{PICTURE} -c:a aac -b:a 96k b.mp4",
        f"{PICTURE} -c:a pcm_s24le b.mov",
        f"{PICTURE} -c:a flac b.mkv",
        f"{PICTURE} -c:a libopus -ar 48000 -b:a 128k b.webm",
    ],
)
def test_compressed_files_and_videos_stay_in_sync(source, coding):
    tool(f"ffmpeg -i a.wav {coding}")
    path = Path(coding.split()[-1])
    audio, rate = read_audio(path)
    tool(f"ffmpeg -i a.wav -ar {rate} -c:a pcm_f32le same_rate.wav")
    original, theirs = soundfile.read("same_rate.wav")[0], decoded(path)
    assert len(original) <= len(audio) <= len(theirs)  # AAC may keep its last frame's padding
    assert np.abs(audio - theirs[: len(audio)]).max() < 1e-3
    assert ratio_db(original, audio[: len(original)]) > 15  # one sample's slip would give less


@pytest.mark.parametrize("name", ["b.caf", "b.mkv"])
def test_a_last_packet_that_is_nearly_empty_is_no_truncation(here, name):
    written = soundfile.read(write(Path("a.wav"), LONG[: 3 * 4096 + 7], 16_000, "PCM_16"))[0]
    tool(f"ffmpeg -i a.wav -c:a alac {name}")
    with collect_warnings() as warnings:
        np.testing.assert_array_equal(read_audio(Path(name))[0], written)
    assert warnings == []


def test_an_mp3_with_no_length_tag_is_read_whole(here):
    write(Path("a.wav"), np.vstack([LONG, LONG / 1000]), 16_000)
    Path("b.mp3").write_bytes(tool("ffmpeg -i a.wav -ar 44100 -q:a 2 -f mp3 -"))
    audio = read_audio(Path("b.mp3"))[0]
    assert len(audio) > 24 * 44_100
    np.testing.assert_allclose(audio, decoded("b.mp3"), atol=1e-5)


@pytest.mark.parametrize("suffix", ["mp3", "ogg", "opus", "flac", "wav"])
def test_files_joined_end_to_end_give_both_halves(source, suffix):
    tool(f"ffmpeg -i a.wav first.{suffix} -af areverse -t 1.5 second.{suffix}")
    halves = [Path(f"{name}.{suffix}") for name in ("first", "second")]
    Path("both").write_bytes(b"".join(path.read_bytes() for path in halves))
    expected = np.vstack([read_audio(path)[0] for path in halves])
    audio, rate = read_audio(Path("both"))
    assert len(audio) == 3.5 * rate
    np.testing.assert_allclose(audio, expected, atol=1e-6)


@pytest.mark.parametrize("tail", [b"", b"LIST\x10\0\0\0INFOINAM\4\0\0\0abc\0"])
def test_audio_after_the_stated_end_is_read_but_chunks_are_not(source, tail):
    raw = bytearray(Path("a.wav").read_bytes())
    at = raw.index(b"data") + 4
    raw[4:8], raw[at : at + 4] = (4036).to_bytes(4, "little"), (4000).to_bytes(4, "little")
    Path("b.wav").write_bytes(raw + tail)
    with collect_warnings() as warnings:
        np.testing.assert_array_equal(read_audio(Path("b.wav"))[0], source)
    assert warnings == ["more audio follows than its header says; using all 2.00 s"]


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0xFFFFFFFF])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "FLOAT"])
def test_a_placeholder_length_is_read_to_the_end(here, mixture, size, subtype):
    path = write(here / "a.wav", mixture, subtype=subtype)
    expected, raw = soundfile.read(path)[0], bytearray(path.read_bytes())
    at = raw.index(b"data") + 4
    raw[4:8] = raw[at : at + 4] = size.to_bytes(4, "little")
    path.write_bytes(raw)
    np.testing.assert_array_equal(read_audio(path)[0], expected)


@pytest.mark.parametrize(
    "command",
    [
        "ffmpeg -i a.wav -f wav -",
        "ffmpeg -i a.wav -f wav -rf64 always -",
        "ffmpeg -i a.wav -f flac -",
        "ffmpeg -i a.wav -f wav -write_bext 1 -metadata description=odd -c:a pcm_s24le -",
        "sox --ignore-length a.wav -t wav -",
    ],
)
def test_streamed_files_read_whole(source, command):
    Path("b.wav").write_bytes(tool(command))
    np.testing.assert_array_equal(read_audio(Path("b.wav"))[0], source)


@pytest.mark.parametrize("coding", ["b.ogg", "-ar 48000 b.opus", "b.m4a", "-c:a alac b.caf"])
def test_surround_comes_in_wav_order(here, coding):
    tones = np.sin(2 * np.pi * np.outer(np.arange(16_000) / 16_000, [300, 400, 500, 60, 600, 700]))
    write(Path("a.wav"), tones / 4, 16_000)
    tool(f"ffmpeg -channel_layout 5.1 -i a.wav {coding}")
    audio, rate = read_audio(Path(coding.split()[-1]))
    peaks = np.abs(np.fft.rfft(audio[:rate], axis=0)).argmax(axis=0)
    assert peaks.tolist() == [300, 400, 500, 60, 600, 700]


def test_the_track_that_is_taken_is_named_and_can_be_chosen(run, source):
    write(Path("b.wav"), source[::-1], subtype="PCM_16")
    tool("ffmpeg -i a.wav -i b.wav -map 0 -map 1 -c:a flac -metadata:s:1 title=Back two.mkv")
    assert "audio track 1 of 2" in run("separate", "two.mkv", "--method=hard").stderr
    said = run("separate", "two.mkv", "--method=hard", "--set", "input.track=2").stderr
    assert "audio track 2 of 2, Back" in said
    assert stems(Path("separated/two")).sum(axis=0) == pytest.approx(source[::-1], abs=1e-6)


def test_a_compressed_file_is_decoded_once(run, source, monkeypatch):
    tool("ffmpeg -i a.wav -c:a alac b.m4a")
    calls, decode = [], decoding._decode
    monkeypatch.setattr(decoding, "_decode", lambda *given: calls.append(1) or decode(*given))
    run("separate", "b.m4a", "--report")
    assert len(calls) == 1


def test_a_playlist_makes_the_decoder_open_nothing(refused, source):
    requests = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.path)

    tool("ffmpeg -i a.wav -c:a aac a.ts")
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        for part in (f"http://127.0.0.1:{server.server_port}/a.ts", "a.ts"):
            lists = {
                "a.m3u8": f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{part}\n#EXT-X-ENDLIST\n",
                "b.mp4": f"ffconcat version 1.0\nfile '{part}'\n",
            }
            for name, text in lists.items():
                Path(name).write_text(text)
                assert "is not audio" in refused("separate", name)
        server.shutdown()
    assert requests == []


@settings(max_examples=120)
@given(st.sampled_from(KINDS), st.integers(0, 90), st.binary(max_size=4), st.integers(0, 900))
def test_a_damaged_header_loads_or_is_refused(here, kind, place, noise, length):
    path = write(here / "a.wav", LONG[:200], 16_000, kind[1], format=kind[0])
    raw = path.read_bytes()
    path.write_bytes((raw[:place] + noise + raw[place + len(noise) :])[:length])
    with collect_warnings(), np.errstate(invalid="ignore"):
        try:
            assert read_audio(path)[0].ndim == 2
        except InputError as error:
            assert str(error).startswith(f"{path}: ")
