import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.spatial import distance

from mdld_sep.dsp.clustering import average_linkage
from mdld_sep.dsp.gcc import around_zero, correlation_of, exact_peak, phat
from mdld_sep.dsp.levels import active_level


def test_average_linkage_is_scipys_and_a_weight_counts_as_copies():
    points, weights = np.random.default_rng(0).standard_normal((9, 3)), np.arange(9) % 3 + 1
    levels = list(average_linkage(-distance.cdist(points, points), weights))
    heights = hierarchy.linkage(np.repeat(points, weights, axis=0), "average")[-8:, 2]
    assert [-level.similarity for level in levels[:-1]] == pytest.approx(heights)


def test_gcc_phat_finds_a_fractional_lag():
    cross = np.exp(-2j * np.pi * np.fft.rfftfreq(512) * -3.3)
    correlation = around_zero(correlation_of(phat(7 * cross), 2048), 40)
    lag, _ = exact_peak(correlation, np.array(correlation.argmax()))
    assert (lag - 40) / 4 == pytest.approx(-3.3, abs=0.01)


def test_pauses_do_not_lower_the_active_level():
    assert active_level(np.array([4.0, 4.0, *[0] * 98])) == pytest.approx(4)
