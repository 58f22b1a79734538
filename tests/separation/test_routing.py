import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal

from mdld_sep import RoomModel, fit, load_model, load_settings, save_model, separate
from mdld_sep.core.errors import collect_warnings
from mdld_sep.recording.files.reading import read_audio
from scripts.benchmarks import data
from scripts.rooms.meetings import meeting_images, random_layout
from scripts.training.effects import overdriven
from tests.helpers import RATE, image_sdrs, in_a_room, pan, tool, voices, worst_angle


@pytest.mark.parametrize("seed", [1, 2, 3, 5])
def test_crossed_microphones_are_a_room(audio_folder, seed):
    rng = np.random.default_rng(seed)
    layout = random_layout("crossed", 3, rng)
    layout.room.microphones[:] = layout.room.microphones[0]
    tracks = np.array([np.resize(x, 96_000) for x in data.load_speakers(audio_folder)[:3]], "f")
    with collect_warnings():
        model = fit(meeting_images(tracks, layout, "still", rng).sum(axis=0).T, 16_000, 3)
    assert isinstance(model, RoomModel)


@pytest.mark.parametrize("song", ["multitrack/bearlin-roads", "stems/hendrix", "stems/reggae"])
def test_the_mp3_of_a_master_with_reverb_stays_panned(audio_folder, run, song):
    master = sum(soundfile.read(path)[0] for path in (audio_folder / song).glob("*.flac"))
    soundfile.write("a.wav", master / np.abs(master).max() / 2, 44_100)
    tool("ffmpeg -i a.wav a.mp3")
    assert "Taken as a panned mix" in run("fit", "a.mp3").stderr


def live_band(audio_folder, seed):
    """(parts, samples, 2): five who play throughout, each with the others' spill in their track."""
    rng, solos = np.random.default_rng(seed), sorted((audio_folder / "solo").glob("*.flac"))

    def wet(track, decay):
        tail = rng.normal(size=16_000) * np.exp(-np.arange(16_000) / 16_000 / decay)
        heard = signal.fftconvolve(track, tail)[: len(track)]
        return heard / heard.std()

    dry = (read_audio(solos[n]) for n in rng.permutation(len(solos))[:5])
    looped = (np.resize(soxr.resample(x[:, 0], rate, 16_000), 160_000) for x, rate in dry)
    parts = np.array([wet(overdriven(x, 16_000, rng), 0.2) for x in looped])
    parts += 0.3 * np.array([wet(parts.sum(axis=0) - x, 0.05) for x in parts])
    return 0.03 * parts[..., None] * pan([10, 28, 45, 62, 80])[:, None]


def test_most_bands_whose_parts_overlap_throughout_stay_panned(audio_folder):
    with collect_warnings():
        models = [fit(live_band(audio_folder, n).sum(axis=0), 16_000, 5) for n in range(5)]
    assert sum(isinstance(model, RoomModel) for model in models) <= 1


def test_convolutive_always_means_the_rooms_filter(here):
    images = in_a_room(voices(3, 6), [0, 0, 0], echo_db=-14) * pan([20, 45, 70])[:, None]
    with collect_warnings():
        found = separate(images.sum(axis=0), RATE, 3, mixing="convolutive", method="wiener")
    assert image_sdrs(images, found.sources).mean() > 13.5
    found.model.delays_ms[:] = 0  # equal delays no longer make it a delayed mix
    save_model(found.model, "room.json")
    assert type(load_model("room.json")) is RoomModel


def test_a_clipped_mix_with_a_late_channel_keeps_all_its_positions(here):
    audio = voices(3, 8).T @ pan([37.5, 50, 70])
    audio[:, 1] = np.roll(audio[:, 1], 9)
    ceiling = np.quantile(np.abs(audio), 0.9)
    with collect_warnings():
        model = fit(np.clip(audio, -ceiling, ceiling), RATE)
    assert len(model.means) == 3
    assert worst_angle(model.means, pan([37.5, 50, 70])) < 0.5
    assert model.delays_ms[:, 1] * RATE / 1000 == pytest.approx([9] * 3, abs=0.02)


@pytest.mark.parametrize("section", ["doubt", "routing"])
def test_a_routing_setting_has_both_its_names(room_images, section):
    chosen = load_settings(None, {f"{section}.windows": 3})
    assert chosen.routing.windows == 3
