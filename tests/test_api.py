import numpy as np
import pytest
import threadpoolctl

import mdld_sep
from mdld_sep.dsp.workers import start_workers
from mdld_sep.networks.folders import SHIPPED
from tests.helpers import RATE


def test_every_public_name_is_documented():
    assert all(getattr(mdld_sep, name).__doc__ for name in mdld_sep.__all__)
    assert not hasattr(mdld_sep, "nothing")


def test_nothing_is_printed_and_the_global_random_state_is_left_alone(mixture, capfd):
    before = np.random.get_state()[1:3]  # noqa: NPY002
    mdld_sep.sample(mdld_sep.separate(mixture, RATE).model, 5)
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002
    assert capfd.readouterr() == ("", "")


def test_integer_samples_keep_their_scale(mixture):
    audio = np.int16(mixture * 30_000)
    images = mdld_sep.separate(audio, RATE, method="hard").sources
    assert images.sum(axis=0) == pytest.approx(audio, abs=0.01)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (np.transpose, "samples, channels"),
        (lambda x: x * 1j, "real numbers"),
        (lambda x: x[:, 0], "mono"),
    ],
)
def test_bad_arrays_are_refused(mixture, change, cause):
    with pytest.raises(mdld_sep.InputError, match=cause):
        mdld_sep.separate(change(mixture), RATE)


def test_the_weights_are_under_six_megabytes():
    assert 0 < sum(path.stat().st_size for path in SHIPPED.iterdir()) < 6e6


def test_names_and_paths_stand_for_settings_and_models(here, mixture, tracks):
    model = mdld_sep.fit(mixture, RATE, 3, settings="paper-speech")
    mdld_sep.save_model(model, "model.json")
    result = mdld_sep.separate(mixture, float(RATE), model="model.json", mono=True)
    assert result.model.means == pytest.approx(model.means)
    assert mdld_sep.evaluate(tracks, result).sdr.min() > 10
    assert model.rvs(1e3).shape == mdld_sep.sample("model.json", 1000).shape == (1000, 2)


@pytest.mark.parametrize(
    "arguments",
    [
        {"rate": "fast"},
        {"rate": None},
        {"model": 3},
        {"settings": 3},
        {"sources": 2.5},
        {"only": 9},
    ],
)
def test_bad_arguments_are_input_errors(mixture, arguments):
    with pytest.raises(mdld_sep.InputError):
        mdld_sep.separate(mixture, **{"rate": RATE, **arguments})


def test_a_warning_points_at_the_caller(mixture):
    with pytest.warns(mdld_sep.SeparationWarning) as caught:
        mdld_sep.fit(mixture, RATE, 5)
    assert caught[0].filename == __file__


def test_overlapping_calls_give_blas_its_threads_back():
    def threads():
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}

    with threadpoolctl.threadpool_limits(2):
        first, second = start_workers(1), start_workers(1)
        before = threads()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert 1 in threads()
        second.__exit__(None, None, None)
        assert threads() == before == {2}
