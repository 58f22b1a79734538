import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from mdld_sep import InputError
from mdld_sep.audio import stems as stem_files
from mdld_sep.audio.reading import read_audio
from mdld_sep.errors import collect_warnings
from tests.helpers import ANGLES, pan, program, ratio_db, stems, voices, write

LONG = voices(3, 12, 16_000).T @ pan(ANGLES)  # several blocks
KINDS = [
    *(("WAV", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
    *((container, "PCM_24") for container in ("WAVEX", "RF64", "W64", "AIFF", "FLAC")),
    ("OGG", "VORBIS"),
    ("MP3", "MPEG_LAYER_III"),
]


@pytest.mark.parametrize(("container", "subtype"), KINDS)
def test_a_format_reads_whole_and_as_far_as_it_goes_when_cut(here, container, subtype):
    path = write(here / "Ünï 音 x.AUDIO", LONG, 16_000, subtype, format=container)
    expected = soundfile.read(path)[0]
    audio, rate = read_audio(path)
    assert rate == 16_000
    np.testing.assert_allclose(audio, expected, atol=1e-6)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 5])
    with collect_warnings() as warnings:
        part, _ = read_audio(path)
    assert len(warnings) == 1
    assert "truncated" in warnings[0]
    assert 0.48 < len(part) / len(LONG) < 0.7
    np.testing.assert_allclose(part, expected[: len(part)], atol=1e-6)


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
        "ffmpeg -v error -i a.wav -f wav -",
        "ffmpeg -v error -i a.wav -f wav -rf64 always -",
        "ffmpeg -v error -i a.wav -f flac -",
        "ffmpeg -v error -i a.wav -f wav -write_bext 1 -metadata description=odd -c:a pcm_s24le -",
        "sox -V0 --ignore-length a.wav -t wav -",
    ],
)
def test_streamed_files_read_whole(here, mixture, command):
    expected = soundfile.read(write(here / "a.wav", mixture, subtype="PCM_16"))[0]
    name, *arguments = command.split()
    (here / "b.wav").write_bytes(subprocess.check_output([program(name), *arguments]))
    np.testing.assert_array_equal(read_audio(here / "b.wav")[0], expected)


@given(st.sampled_from(KINDS[:11]), st.integers(0, 90), st.binary(max_size=4), st.integers(0, 900))
def test_a_damaged_header_loads_or_is_refused(here, kind, place, noise, length):
    path = write(here / "a.wav", LONG[:200], 16_000, kind[1], format=kind[0])
    raw = path.read_bytes()
    path.write_bytes((raw[:place] + noise + raw[place + len(noise) :])[:length])
    with collect_warnings(), np.errstate(invalid="ignore"):
        try:
            assert read_audio(path)[0].ndim == 2
        except InputError as error:
            assert str(error).startswith(f"{path}: ")


def test_output_past_the_limit_of_wav_is_rf64(run, mix, mixture, monkeypatch):
    monkeypatch.setattr(stem_files, "WAV_BYTES", mixture.size * 4 - 1)
    run("separate", mix, "--method", "hard")
    assert soundfile.info("separated/mix/source_1.wav").format == "RF64"
    assert stems(Path("separated/mix")).sum(axis=0) == pytest.approx(mixture, abs=1e-6)


@pytest.mark.parametrize(("level", "needs_gain"), [(1, False), (50, True), (1e-7, True)])
def test_flac_has_one_gain_if_it_needs_one(run, here, mixture, level, needs_gain):
    result = run("separate", write(here / "a.wav", mixture * level), "--format", "flac")
    total = stems(here / "separated/a").sum(axis=0)
    gain = np.sum(total * mixture) / np.sum(mixture**2) / level
    assert ratio_db(mixture * level * gain, total) > 90
    assert (f"one gain of {20 * np.log10(gain):+.2f} dB" in result.stderr) == needs_gain
    assert (gain != pytest.approx(1)) == needs_gain
