import numpy as np
import pytest

import mdld_sep
from mdld_sep.rebuilding.networks import SHIPPED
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


def test_the_weights_are_under_a_megabyte():
    assert 0 < sum(path.stat().st_size for path in SHIPPED.iterdir()) < 1e6
