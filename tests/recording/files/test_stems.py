"""What is written is read back by ffmpeg and ffprobe."""

import hashlib
import json
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile

from mdld_sep.recording.files import wav
from mdld_sep.recording.files.encoding import encode
from mdld_sep.recording.files.tags import Tags
from tests.helpers import RATE, decoded, probe, ratio_db, spread, stems, tool, voices, write

B_FORMAT = bytes.fromhex("00002107d3118644c8c1ca000000")  # the end of its GUID
QUICK = "--method", "hard"


def total(folder):
    return sum(decoded(path) for path in Path(folder).glob("source_*"))


@pytest.mark.parametrize(
    ("options", "codec", "least_db"),
    [
        ("", "pcm_f32le", 120),
        ("--bits 16", "pcm_s16le", 60),
        ("--bits 24", "pcm_s24le", 105),
        ("--format flac --bits 16", "flac", 60),
        ("--format flac", "flac", 105),
        ("--format mp3", "mp3", 18),
        ("--format ogg", "vorbis", 18),
    ],
)
def test_every_format_keeps_the_length_the_time_code_and_the_tags(
    run, mix, mixture, options, codec, least_db
):
    tags = "-metadata time_reference=57600000 -metadata title=Sång -metadata artist=Us"
    tool(f"ffmpeg -i mix.wav -c:a pcm_f32le -write_bext 1 {tags} b.wav")
    run("separate", "b.wav", *QUICK, "--start", 0.5, *options.split())
    facts = probe(next(Path("separated/b").glob("source_2.*")))
    assert (facts["codec_name"], facts["title"], facts["artist"]) == (codec, "Sång", "Us")
    assert int(facts["time_reference"]) == 57_600_000 + RATE // 2
    written = stems(Path("separated/b")).sum(axis=0) if codec == "vorbis" else total("separated/b")
    assert ratio_db(mixture[RATE // 2 :], written) > least_db


def test_the_tags_of_a_compressed_file_reach_a_wav(run, mix):
    tool("ffmpeg -i mix.wav -c:a alac -metadata title=Song -metadata album=Live b.m4a")
    run("separate", "b.m4a", *QUICK)
    facts = probe("separated/b/source_1.wav")
    assert (facts["title"], facts["album"]) == ("Song", "Live")


@pytest.mark.parametrize(("layout", "channels"), [("3.1", 4), ("5.1", 6), ("5.1(side)", 6)])
@pytest.mark.parametrize("kind", ["wav", "flac"])
def test_stems_keep_the_channel_layout(run, here, layout, channels, kind):
    write(Path("a.wav"), voices(3).T @ spread(3, channels))
    tool(f"ffmpeg -i a.wav -af 'channelmap=channel_layout={layout}' -c:a pcm_s24le b.wav")
    run("separate", "b.wav", *QUICK, "--format", kind)
    assert probe(f"separated/b/source_1.{kind}")["channel_layout"] == layout


def test_surround_ogg_keeps_each_channel_in_its_place(run, here):
    audio = voices(3).T @ np.eye(6)[[0, 2, 5]] + voices(1, seed=4).T * 0.01
    run("separate", write(Path("a.wav"), audio), *QUICK, "--format", "ogg")
    levels = total("separated/a").std(axis=0)
    assert np.flatnonzero(levels > levels.max() / 3).tolist() == [0, 2, 5]


def test_output_past_the_limit_of_wav_is_rf64(run, mix, mixture, monkeypatch):
    monkeypatch.setattr(wav, "WAV_BYTES", mixture.size * 4 - 1)
    run("separate", mix, *QUICK)
    assert soundfile.info("separated/mix/source_1.wav").format == "RF64"
    assert total("separated/mix") == pytest.approx(mixture, abs=1e-6)


@pytest.mark.parametrize("options", ["--format flac", "--bits 24"])
@pytest.mark.parametrize(("level", "needs_gain"), [(1, False), (50, True), (1e-7, True)])
def test_integers_have_one_gain_if_they_need_one(run, here, mixture, options, level, needs_gain):
    result = run("separate", write(here / "a.wav", mixture * level), *options.split())
    added = stems(here / "separated/a").sum(axis=0)
    gain = np.sum(added * mixture) / np.sum(mixture**2) / level
    assert ratio_db(mixture * level * gain, added) > 90
    assert (f"one gain of {20 * np.log10(gain):+.2f} dB" in result.stderr) == needs_gain
    assert (gain != pytest.approx(1)) == needs_gain


@pytest.mark.parametrize("kind", ["mp3", "ogg"])
def test_lossy_stems_do_not_clip_when_decoded(run, here, tracks, kind):
    squares = np.sign(tracks[:2].T) * (np.abs(tracks[:2].T) > 0.01) * 0.99
    options = "--positions", "0,90", "--format", kind, "--set", "output.quality=0.1"
    assert "one gain of -" in run("separate", write(Path("a.wav"), squares), *options).stderr
    assert 0.7 < max(np.abs(decoded(x)).max() for x in Path("separated/a").glob("source_*")) <= 1


@pytest.mark.parametrize("offset", [0.05, 30])
def test_a_dc_offset_counts_in_no_share_of_the_energy(run, here, mixture, offset):
    run("separate", str(write(Path("a.wav"), mixture + offset)), *QUICK)
    record = json.loads(Path("separated/a/model.json").read_text())["result"]
    powers = stems(Path("separated/a")).var(axis=1).sum(axis=1)
    assert record["energy_shares"] == pytest.approx(powers / powers.sum(), rel=1e-3)


@pytest.mark.parametrize("kind", ["flac", "ogg"])
def test_a_tag_that_is_not_utf_8_is_carried_as_text(run, mix, kind):
    tool(f"ffmpeg -i {mix} -metadata title=cafX a.flac")
    Path("a.flac").write_bytes(Path("a.flac").read_bytes().replace(b"cafX", b"caf\xe9"))
    run("separate", "a.flac", *QUICK, "--format", kind)
    assert soundfile.SoundFile(f"separated/a/source_1.{kind}").title == "café"


@pytest.mark.parametrize("kind", ["mp3", "ogg"])
@pytest.mark.parametrize(("rate", "quality"), [(8000, 0.7), (44_100, 0), (48_000, 1)])
def test_a_lossy_file_has_the_exact_length_wherever_its_last_frame_ends(here, kind, rate, quality):
    for samples in (46_080, 46_085, 45_500, 45_580, 48_001):
        time = np.arange(samples) / rate
        sound = np.float32(np.sin([1000 * time * (1 + time / 9), 900 * time]) / 2)
        encode(iter([sound]), Path("a"), (kind, 0, quality), (rate, 2), Tags({"title": "A"}))
        for found in (soundfile.read("a")[0], *[decoded("a")] * (kind == "mp3")):
            assert found.shape == sound.T.shape
            assert ratio_db(sound.T, found) > 15


@pytest.mark.parametrize("letters", [1, 64_900, 140_000])
def test_ogg_tags_may_fill_any_number_of_pages(here, mixture, letters):
    text = {"lyrics": "é" + "a" * letters, "track": "3", "comment": "a=b"}
    encode(iter([np.float32(mixture.T)]), Path("a"), ("ogg", 0, 0.5), (RATE, 2), Tags(text))
    assert text.items() <= probe("a").items()
    assert ratio_db(mixture, soundfile.read("a")[0]) > 10


def chunk(name, content):
    return name + len(content).to_bytes(4, "little") + content + bytes(len(content) % 2)


def with_chunks(path, *chunks):
    raw = path.read_bytes() + b"".join(chunks)
    path.write_bytes(raw[:4] + (len(raw) - 8).to_bytes(4, "little") + raw[8:])


def id3_of(path):
    """What ffprobe makes of a WAV's ID3 chunk, once that stands before an MP3."""
    raw = Path(path).read_bytes()
    tag = raw[raw.index(b"id3 ") + 8 :]
    tag = tag[: int.from_bytes(raw[raw.index(b"id3 ") + 4 :][:4], "little")]
    Path("tag.mp3").write_bytes(tag + tool("ffmpeg -f lavfi -i sine=d=1 -id3v2_version 0 -f mp3 -"))
    return probe("tag.mp3")


@pytest.mark.parametrize("version", [3, 4])
def test_a_wavs_id3_text_is_carried_without_its_picture_and_its_gain(run, mix, version):
    text = {"composer": "Ünï", "album_artist": "We", "disc": "2", "mood": "calm"}
    tags = " ".join(
        f"-metadata {x}={y}" for x, y in (text | {"replaygain_track_gain": "3"}).items()
    )
    tool("ffmpeg -f lavfi -i color=size=32x32 -frames 1 cover.png")
    tool(f"ffmpeg -i {mix} -i cover.png -map 0 -map 1 -id3v2_version {version} {tags} a.mp3")
    raw = Path("a.mp3").read_bytes()
    with_chunks(mix, chunk(b"id3 ", raw[: 10 + sum(x << 7 * n for n, x in enumerate(raw[9:5:-1]))]))
    run("separate", mix, *QUICK)
    facts = id3_of("separated/mix/source_1.wav")
    assert text.items() <= facts.items()
    assert "replaygain_track_gain" not in facts
    assert b"PNG" not in Path("separated/mix/source_1.wav").read_bytes()[:4000]


def test_tags_that_info_has_no_name_for_reach_a_wav(run, mix):
    tool(f"ffmpeg -i {mix} -metadata composer=Bach -metadata ISRC=X1 -metadata lyrics=la a.flac")
    run("separate", "a.flac", *QUICK)
    facts = id3_of("separated/a/source_1.wav")
    assert (facts["composer"], facts["tsrc"], facts["lyrics-xxx"]) == ("Bach", "X1", "la")


def test_cue_markers_move_with_the_start(run, mix):
    points = b"".join(
        struct.pack("<II4s8xI", n, at, b"data", at) for n, at in ((1, 800), (2, 12_000))
    )
    with_chunks(mix, chunk(b"cue ", b"\2\0\0\0" + points))
    run("separate", mix, *QUICK, "--start", 0.5)
    chapters = json.loads(tool("ffprobe -of json -show_chapters separated/mix/source_1.wav"))
    assert [float(each["start_time"]) for each in chapters["chapters"]] == [1.0]


@pytest.mark.parametrize("kind", ["flac", "ogg"])
def test_a_comments_key_is_made_ascii(run, mix, kind):
    tool(f"ffmpeg -i {mix} -c:a flac -metadata año=1999 a.mkv")
    assert "must be ASCII" in run("separate", "a.mkv", *QUICK, "--format", kind).stderr
    assert probe(f"separated/a/source_1.{kind}")["ano"] == "1999"


def as_amb(audio):
    path = write(Path("in/a.amb"), audio, format="WAVEX")
    plain = bytes.fromhex("000000001000800000aa00389b71")
    path.write_bytes(path.read_bytes().replace(plain, B_FORMAT, 1))


def test_b_format_with_no_height_has_no_elevations(run, here):
    turn = np.radians([40, -100, 170])
    gains = [[0.5**0.5] * 3, np.cos(turn), np.sin(turn), np.cos(2 * turn), np.sin(2 * turn)]
    as_amb(voices(3, 3).T @ np.array(gains).T)
    said = run("separate", "in", *QUICK).stdout
    assert all(f"azimuth {x}°" in said for x in (40, -100, 170))
    assert "elevation" not in said


def test_b_format_stays_b_format_and_is_told_by_angles(run, here):
    azimuths, elevations = np.radians([[40, -100, 170], [10, 0, -30]])
    flat = np.cos(elevations)
    gains = [[0.5**0.5] * 3, np.cos(azimuths) * flat, np.sin(azimuths) * flat, np.sin(elevations)]
    as_amb(voices(3, 3).T @ np.array(gains).T)
    said = run("separate", "in", *QUICK).stdout
    assert all(
        f"azimuth {x}°, elevation {y}°" in said for x, y in ((40, 10), (-100, 0), (170, -30))
    )
    assert B_FORMAT in Path("separated/a/source_1.wav").read_bytes()[:100]
    run("separate", "in", *QUICK, "--format", "flac")
    raw = Path("separated/a/source_1.flac").read_bytes()[:1000]
    assert b"WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x0" in raw
    assert b"B-format" in raw


@pytest.mark.parametrize("options", ["", "--bits 24", "--format flac"])
def test_the_recorded_digests_are_those_of_the_files(run, mix, options):
    run("separate", mix, *QUICK, *options.split())
    digests = json.loads(Path("separated/mix/model.json").read_text())["result"]["digests"]
    assert len(digests) == 3
    for name, digest in digests.items():
        assert hashlib.sha256(Path("separated/mix", name).read_bytes()).hexdigest()[:16] == digest
