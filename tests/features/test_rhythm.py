import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ictalflow.features.background import RunningLevel
from ictalflow.features.rhythm import NAMES, rhythm_features


def sine(hz, rate=128, amplitude=50):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(4 * rate) / rate + 0.3)


def named(x, rate=128):
    return dict(zip(NAMES, rhythm_features(x, rate), strict=True))


def test_a_sine_has_its_closed_form_power_and_steadiness():
    found = named(sine(6.5))
    step_amplitude = 50 * 2 * math.sin(math.pi * 6.5 / 128)
    # One side of the spectrum holds a quarter of the squared amplitude, and Hann passes 3/8.
    assert math.exp(found["power_5_8"]) == pytest.approx(step_amplitude**2 / 4 * 3 / 8, rel=0.01)
    assert math.exp(found["steadiness"]) == pytest.approx(8 / math.pi**2, rel=0.01)
    assert found["power_5_8"] > found["power_13_20"] + 10


def test_gaussian_steps_have_their_closed_form_peakedness_and_steadiness():
    walks = np.random.default_rng(0).normal(size=(400, 512)).cumsum(axis=1)
    peakedness, steadiness = np.exp(rhythm_features(walks, 128)[:, -2:]).mean(axis=0)
    assert peakedness == pytest.approx(2, abs=0.1)
    assert steadiness == pytest.approx(2 / math.pi, abs=0.01)


def test_a_gain_shifts_only_the_powers_and_an_offset_changes_nothing():
    x = np.random.default_rng(1).normal(size=(3, 512))
    shift = rhythm_features(10 * x + 5000, 128) - rhythm_features(x, 128)
    np.testing.assert_allclose(shift, [[math.log(100)] * 7 + [0, 0]] * 3, atol=1e-8)


def test_flat_and_broken_windows_are_nan_and_spare_the_rest():
    x = np.stack([sine(6), np.full(512, 7.0), sine(6), sine(6)])
    x[2, 5], x[3, 9] = np.nan, np.inf
    assert np.isnan(rhythm_features(x, 128)).sum(axis=1).tolist() == [0, 9, 9, 9]


def test_a_rate_too_low_for_the_bands_is_refused():
    with pytest.raises(ValueError, match="90 Hz"):
        rhythm_features(np.zeros(256), 64)


def test_the_level_is_the_mean_at_first_and_then_forgets():
    levels, seen = RunningLevel(3).follow(np.array([np.nan, 2, 4, np.nan, 6, 10]))
    np.testing.assert_allclose(levels, [np.nan, 2, 3, 3, 4, 6])
    assert seen.tolist() == [0, 1, 2, 2, 3, 4]


def test_an_outlier_pulls_the_level_by_no_more_than_its_limit():
    levels, _ = RunningLevel(10, limit=1).follow(np.r_[np.full(20, 5.0), 1e9])
    assert levels[-1] == pytest.approx(5.1)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 40), st.integers(0, 2**16))
def test_the_level_does_not_depend_on_how_the_series_is_cut(cut, seed):
    rng = np.random.default_rng(seed)
    x = np.where(rng.random((40, 2, 3)) < 0.2, np.nan, rng.normal(0, 3, (40, 2, 3)))
    level = RunningLevel(8, 1)
    pieces = [level.follow(piece)[0] for piece in (x[:cut], x[cut:])]
    np.testing.assert_array_equal(np.concatenate(pieces), RunningLevel(8, 1).follow(x)[0])
