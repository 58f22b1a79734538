import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from mdld_sep import DirectionalLaplacianMixture as Mixture
from mdld_sep import InputError, load_settings, separate
from mdld_sep.dsp.mdct import imdct
from mdld_sep.dsp.smoothing import smooth
from mdld_sep.separation.panned.filter import filter_terms, observe, prepare
from mdld_sep.separation.panned.refinement import log_ratio
from mdld_sep.separation.panned.variances import relative_variances
from tests.helpers import ANGLES, RATE, mean_sdr, pan, ratio_db, spread, voices

METHODS = ["learned", "wiener", "hard", "soft"]


def model_of(means, k=20):
    return Mixture(means, np.full(len(means), k), np.ones(len(means)))


@pytest.mark.parametrize(("channels", "sources"), [(2, 3), (3, 5), (4, 8), (3, 16), (8, 16)])
def test_the_filter_agrees_with_a_plain_matrix_inverse(channels, sources):
    rng, mixing = np.random.default_rng(0), spread(sources, channels).T
    variances = relative_variances(rng.random((sources, 1, 5), np.float32) ** 6)
    spectra = rng.standard_normal((sources, 2, 1, 5), np.float32)
    geometry = prepare(mixing, 0.01)
    unbiased, gain = filter_terms(geometry, variances, observe(geometry, spectra))
    for point in range(5):
        matched = mixing.T @ np.linalg.inv(mixing * variances[:, 0, point] @ mixing.T) @ mixing
        expected = matched @ spectra[:, :, 0, point] / np.diag(matched)[:, None]
        assert np.abs(unbiased[:, :, 0, point] - expected).max() < 1e-4 * np.abs(expected).max()
        assert gain[:, 0, point] == pytest.approx(np.diag(matched) * variances[:, 0, point], 1e-4)


@pytest.mark.parametrize("shape", [(3, 7, 5), (2, 1, 4), (2, 4, 1), (1, 1), (6, 2)])
@pytest.mark.parametrize("order", ["C", "F"])
def test_smoothing_is_a_convolution_that_does_not_wrap(shape, order):
    power = np.asarray(np.random.default_rng(0).random(shape), order=order)
    kernel = np.outer([0.6, 1, 0.6], [0.3, 1, 0.3])
    expected = ndimage.convolve(power, kernel[(None,) * (len(shape) - 2)], mode="constant")
    assert smooth(power, 0.6, 0.3) == pytest.approx(expected)


def test_the_quick_logarithm_is_as_good_as_it_says():
    top, bottom = np.float32(10 ** np.random.default_rng(0).uniform(-29, 6, (2, 100_000)))
    exact = np.log(top.astype(float)) - np.log(bottom.astype(float))
    assert np.abs(log_ratio(top, bottom, 0.5) - 0.5 * exact).max() < 0.5 * 0.003


def test_each_method_beats_the_simpler_one(mixture, tracks):
    hard, wiener, learned = (
        mean_sdr(tracks, separate(mixture, RATE, method=method, mono=True).sources)
        for method in ("hard", "wiener", "learned")
    )
    assert 8 < hard < wiener - 3 < learned - 5


@pytest.mark.parametrize(("method", "least"), list(zip(METHODS, [15, 12, 6, 6], strict=True)))
def test_sources_come_from_left_to_right_at_their_own_level(mixture, tracks, method, least):
    mono = separate(mixture, RATE, method=method, mono=True).sources
    images = separate(mixture, RATE, method=method).sources
    assert (mono.shape, images.shape) == ((3, len(mixture)), (3, *mixture.shape))
    for track, gains, source, image in zip(tracks, pan(ANGLES), mono, images, strict=True):
        # Silence scores 0 dB; the wrong source or polarity scores less.
        assert ratio_db(track, source) > least
        assert ratio_db(np.outer(track, gains), image) > least


@settings(max_examples=25)
@given(st.integers(2, 8), st.integers(1, 16), st.integers(800, 2500), st.sampled_from(METHODS[:3]))
def test_images_add_up_to_any_input(channels, sources, samples, method):
    audio = np.random.default_rng(samples).laplace(0.2, 1, (samples, channels))
    model = model_of(spread(sources, channels, samples))
    images = separate(audio, RATE, model=model, method=method).sources
    assert np.abs(images.sum(axis=0) - audio).max() < 1e-4 * np.abs(audio).max()


@settings(max_examples=15)
@given(st.integers(2, 8), st.integers(0, 8), st.sampled_from(["learned", "wiener"]))
def test_filtered_sources_mix_to_the_input_with_nothing_added_back(channels, extra, method):
    gains = spread(channels + 1 + extra, channels)
    audio = np.random.default_rng(extra).laplace(0, 1, (2000, len(gains))) @ gains
    audio -= audio.mean(axis=0)
    sources = separate(audio, RATE, model=model_of(gains), method=method, mono=True).sources
    assert ratio_db(audio, sources.T @ gains) > 60


@pytest.mark.parametrize("method", [*METHODS, "gausssep"])
@settings(max_examples=3)
@given(frames=st.integers(3, 40), threads=st.integers(1, 3))
def test_blocks_leave_no_seam(mixture, method, frames, threads):
    model, blocks = model_of(pan(ANGLES)), {"blocks": {"frames": frames, "threads": threads}}
    whole, pieces = (
        separate(mixture, RATE, method=method, model=model, settings=load_settings(None, x)).sources
        for x in ({}, blocks)
    )
    assert np.abs(whole - pieces).max() < 1e-5


@settings(max_examples=3)
@given(frames=st.integers(3, 40), samples=st.integers(20_000, 22_050))
def test_the_treble_leaves_no_seam_either(frames, samples):
    audio, model = (voices(3, 0.5, 44_100).T @ pan(ANGLES))[:samples], model_of(pan(ANGLES))
    whole, pieces = (
        separate(audio, 44_100, model=model, settings=load_settings(None, x)).sources
        for x in ({}, {"blocks.frames": frames})
    )
    assert np.abs(whole - pieces).max() < 1e-5


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=3)
@given(exponent=st.floats(1, 20), sign=st.sampled_from([-1, 1]))
def test_the_level_does_not_matter(mixture, method, exponent, sign):
    gain = 10 ** (sign * exponent)
    plain, scaled = (separate(mixture * g, RATE, method=method).sources for g in (1, gain))
    assert ratio_db(plain, scaled.astype(float) / gain) > 60


def test_any_number_of_threads_gives_the_same_samples(mixture):
    one, four = (load_settings(None, {"blocks.threads": threads}) for threads in (1, 4))
    results = [separate(mixture, RATE, settings=each).sources for each in (one, four)]
    assert np.array_equal(*results)


@pytest.mark.parametrize("rate", [11_025, 44_100, 192_000])
def test_one_set_of_weights_serves_every_rate(rate):
    tracks = voices(3, 1.5, rate)
    wiener, learned = (
        mean_sdr(tracks, separate(tracks.T @ pan(ANGLES), rate, method=method, mono=True).sources)
        for method in ("wiener", "learned")
    )
    assert learned > wiener > 12


@pytest.mark.parametrize(("channels", "sources"), [(2, 1), (2, 2), (5, 3), (8, 2)])
def test_no_more_sources_than_channels_are_simply_unmixed(channels, sources):
    tracks = voices(sources)
    result = separate(
        tracks.T @ spread(sources, channels), RATE, 1 if sources == 1 else None, mono=True
    )
    assert len(result.sources) == sources
    assert (
        np.abs(np.corrcoef(tracks, result.sources)[:sources, sources:]).max(axis=1).min() > 0.9999
    )


def kept_by_source(directions, model, method, changes):
    """Which sources keep an MDCT point in each of these directions."""
    hop, kept = 256, []
    chosen = load_settings(None, changes)
    for direction in directions:
        coefficients = np.zeros((len(direction), 9, hop))
        coefficients[:, 4, 40] = direction
        audio = imdct(coefficients, 8 * hop).T
        images = separate(audio, RATE, model=model, method=method, settings=chosen).sources
        kept.append(np.flatnonzero(np.abs(images).max(axis=(1, 2)) > 1e-3).tolist())
    return kept


def test_hard_cuts_midway_or_where_neighbouring_densities_cross():
    model = Mixture(pan([20, 60]), [10, 10], [0.9, 0.1])
    # 10 (sin(θ - 20°) - sin(60° - θ)) = ln 9 at θ = 46.7°.
    points = pan([39, 41, 46.2, 47.2])
    assert kept_by_source(points, model, "hard", {}) == [[0], [1], [1], [1]]
    assert kept_by_source(points, model, "hard", {"masks.cut": "crossing"}) == [[0], [0], [0], [1]]


def test_a_broad_source_does_not_win_the_far_tail_of_a_narrow_one():
    model = Mixture(pan([20, 50, 70]), [50, 2, 50], [1, 1, 1])
    assert kept_by_source(pan([2, 88]), model, "hard", {"masks.cut": "crossing"}) == [[0], [2]]


@pytest.mark.parametrize(("q_of", "reach"), [("peak", np.log(5)), ("mass", 2.9943)])
def test_soft_keeps_points_within_reach_of_the_source(q_of, reach):
    # In three dimensions k d is gamma with shape 2, and 1 - (1 + x) exp(-x) = 0.8 at 2.9943.
    sines = np.array([0.99, 1.01]) * reach / 20
    points = np.stack([np.sqrt(1 - sines**2), 0.6 * sines, 0.8 * sines], axis=1)
    model = model_of([[1, 0, 0], [0, 1, 1]])
    assert kept_by_source(points, model, "soft", {"masks.q_of": q_of}) == [[0], []]


def test_weights_that_are_not_ours_are_refused(mixture, tmp_path):
    chosen = load_settings(None, {"learned.weights": str(tmp_path)})
    with pytest.raises(InputError, match="no stage_1"):
        separate(mixture, RATE, settings=chosen)
    (tmp_path / "stage_1.onnx").write_text("text")
    with pytest.raises(InputError, match="was not written by"):
        separate(mixture, RATE, settings=chosen)
