import functools

import numpy as np
import pytest
from scipy import signal

from mdld_sep import InputError, fit, load_settings, separate
from mdld_sep.directional.hermitian import adjoint
from mdld_sep.networks import stages as networks
from mdld_sep.networks.loading import Networks
from mdld_sep.separation.room.filter import whitened_stft, wiener_images
from tests.helpers import DELAYS, RATE, image_sdrs, in_a_room, ratio_db, voices

METHODS = ["learned", "wiener", "hard", "soft"]


@pytest.fixture(scope="module")
def model(room_images):
    return fit(room_images.sum(axis=0), RATE, 3)


@pytest.mark.parametrize("channels", [2, 4])
def test_the_filter_agrees_with_a_plain_matrix_inverse(channels):
    rng = np.random.default_rng(0)
    audio, variances = rng.standard_normal((channels, 800), "f"), rng.random((33, 3, 26), "f") + 1
    roots = rng.standard_normal((33, 3, channels, 2 * channels)).view(complex)
    covariances, field = roots @ adjoint(roots) + np.eye(channels), whitened_stft(audio, RATE, 32)
    whitened = field.whitening[:, None] @ covariances @ adjoint(field.whitening[:, None])
    layout = {"window": signal.windows.cosine(64), "nperseg": 64}
    spectra = signal.stft(audio, **layout)[2].transpose(1, 2, 0)[..., None]
    parts = np.einsum("bst,bsij->sbtij", variances, covariances)
    expected = (parts @ np.linalg.solve(parts.sum(axis=0), spectra))[..., 0].transpose(0, 3, 1, 2)
    expected = signal.istft(expected, **layout)[1]
    assert ratio_db(expected, wiener_images(field, whitened, variances)) > 60


@pytest.mark.parametrize(("method", "least"), list(zip(METHODS, [16, 13, 10, 10], strict=True)))
def test_images_come_in_order_and_add_up_at_any_level(room_images, model, method, least):
    for gain in (1e-9, 1e9):
        images = separate(room_images.sum(0) * gain, RATE, model=model, method=method).sources
        assert min(map(ratio_db, room_images, images / gain)) > least
        assert ratio_db(room_images.sum(axis=0), images.sum(axis=0) / gain) > 100


def test_the_complex_dld_separates_too(room_images):
    chosen = load_settings(None, {"room.distribution": "laplacian", "method": "wiener"})
    images = separate(room_images.sum(axis=0), RATE, 3, settings=chosen).sources
    assert image_sdrs(room_images, images).min() > 12


def test_mono_is_each_source_at_its_best_microphone():
    images = in_a_room(voices(2, 6), [5, -5]) * np.array([[1, 0.5], [0.5, 1]])[:, None]
    mono = separate(images.sum(axis=0), RATE, 2, mono=True, method="wiener").sources
    assert ratio_db(images[[0, 1], :, [0, 1]], mono) > 15


def test_more_microphones_help():
    images = in_a_room(voices(4, 6), np.outer([3, 1, -1, -3], np.arange(1, 6)), echo_db=-8)

    def score(some):
        found = separate(images[..., :some].sum(axis=0), RATE, 4, method="wiener").sources
        return image_sdrs(images[..., :2], found[..., :2]).mean()

    assert score(2) + 1 < score(3) < score(6)


@pytest.mark.parametrize("rate", [6000, 8000, 22_050])
def test_a_model_separates_another_take_at_another_rate(model, rate):
    images = in_a_room(voices(3, 3, seed=7), DELAYS)
    images = signal.resample_poly(images, rate, RATE, axis=1)
    assert min(map(ratio_db, images, separate(images.sum(0), rate, model=model).sources)) > 11


def test_a_talker_stays_in_one_file_across_segments_on_any_threads(model):
    tracks = voices(3, 12, seed=3) * (np.arange(12 * RATE) // (2 * RATE) % 3 == [[0], [1], [2]])
    images = in_a_room(tracks, DELAYS)
    run = functools.partial(separate, images.sum(axis=0), RATE, model=model, method="wiener")
    one, three = (
        run(settings=load_settings(None, {"room.segment_seconds": 3, "blocks.threads": n})).sources
        for n in (1, 3)
    )
    assert np.array_equal(one, three)
    assert min(map(ratio_db, images, one)) > 18


def test_silence_and_a_dead_microphone_do_no_harm(room_images):
    images = np.pad(room_images, ((0, 0), (20 * RATE, 0), (1, 0)))
    found = separate(images.sum(axis=0), RATE, 3).sources
    assert image_sdrs(images, found).min() > 13
    assert not found[..., 0].any()
    assert not found[:, : 18 * RATE].any()


def test_a_baseline_refuses_a_room_model(room_images, model):
    with pytest.raises(InputError, match="is for panned mixes"):
        separate(room_images.sum(axis=0), RATE, model=model, method="gausssep")


def test_a_network_run_in_parts_gives_what_it_gives_whole():
    shape, rng = (3, 701, 256), np.random.default_rng(0)
    for stage in Networks().panned().stages[1:3]:
        features = stage.session.get_inputs()[0].shape[1] // 4
        maps = list(rng.standard_normal((features, *shape), np.float32))
        whole = networks._run_whole(stage, maps)
        assert np.abs(networks.run_network(stage, maps, shape) - whole).max() < 1e-4
        some = networks.run_network(stage, maps, shape, slice(40, 90))
        assert np.abs(some - whole[:, :, 40:90]).max() < 1e-4


@pytest.mark.parametrize(
    ("rate", "level", "least"), [(48_000, 0.05, 15), (44_100, 1, 8), (96_000, 1, 8)]
)
def test_the_treble_follows_its_source_whether_faint_or_bright(rate, level, least):
    """Faint, it comes in turns, as in speech. Bright, it is told by its delay."""
    envelopes = np.arange(6 * rate) // (rate // 2) % 2 == np.arange(2)[:, None]
    hiss = np.random.default_rng(0).standard_normal(envelopes.shape) * envelopes
    bass, treble = (
        signal.sosfilt(signal.butter(8, band, "band", fs=rate, output="sos"), hiss)
        for band in ((200, 7500), (10_000, 16_000))
    )
    low, high = (in_a_room(x, [15, -15], rate) for x in (bass, level * treble))
    found = separate((low + high).sum(axis=0), rate, 2, method="wiener").sources
    above = signal.butter(10, 9500, "high", fs=rate, output="sos")
    assert (
        image_sdrs(*(signal.sosfilt(above, x, axis=1) for x in (low + high, found))).min() > least
    )
    assert ratio_db((low + high).sum(axis=0), found.sum(axis=0)) > 100


def test_turns_keep_their_times_over_many_segments_at_an_odd_rate():
    rate, spans = 44_100, [(0.5, 3, 0), (3.5, 6, 1), (6.5, 9, 0), (9.5, 11.5, 1)]
    tracks, times = voices(2, 12, 8000), np.arange(12 * 8000) / 8000
    speaks = np.zeros(tracks.shape, bool)
    for start, end, talker in spans:
        speaks[talker] |= (start <= times) & (times < end)
    audio = signal.resample_poly(in_a_room(tracks * speaks, DELAYS[::2]).sum(axis=0), 441, 80)
    whole = separate(audio, rate, 2, method="wiener", turns=True)
    short = load_settings(None, {"room.segment_seconds": 2})
    parts = separate(audio, rate, model=whole.model, method="wiener", turns=True, settings=short)
    for turns in (whole.turns, parts.turns):
        for start, end, talker in spans:
            own = [x for x in turns if x.source == talker and x.start < end and x.end > start]
            assert start - 0.15 < own[0].start < start + 0.5
            assert end - 0.5 < own[-1].end < end + 0.2
