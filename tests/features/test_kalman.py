import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ictalflow.features.kalman import kalman_filter

VALUES = np.random.default_rng(0).normal(size=(300, 2)).cumsum(axis=0)
TIMES = 2.0 * np.arange(300)


def textbook(series, noise_ratio):
    step, seen = np.array([[1.0, 1], [0, 1]]), np.array([[1.0, 0]])
    process = noise_ratio**2 * np.array([[1 / 3, 1 / 2], [1 / 2, 1]])
    state, covariance = np.array([series[0], 0]), np.diag([1.0, 0])
    levels = [state[0]]
    for value in series[1:]:
        state, covariance = step @ state, step @ covariance @ step.T + process
        gain = covariance @ seen.T @ np.linalg.inv(seen @ covariance @ seen.T + 1)
        state = state + gain @ (value - seen @ state)
        covariance = (np.eye(2) - gain @ seen) @ covariance
        levels.append(state[0])
    return levels


@given(st.integers(-14, 3))
def test_the_filter_agrees_with_the_textbook_matrices(exponent):
    found = kalman_filter(VALUES, TIMES, noise_ratio=2.0**exponent)
    expected = np.transpose([textbook(series, 2.0**exponent) for series in VALUES.T])
    np.testing.assert_allclose(found, expected, atol=1e-9)


@given(st.integers(0, 300))
def test_no_output_depends_on_a_later_window(cut):
    whole = kalman_filter(VALUES, TIMES, settle_s=10)
    np.testing.assert_array_equal(
        kalman_filter(VALUES[:cut], TIMES[:cut], settle_s=10), whole[:cut]
    )


def test_a_long_gap_restarts_the_filter_and_a_short_one_does_not():
    later = np.arange(300) >= 100
    afresh = kalman_filter(VALUES[100:], TIMES[100:], settle_s=10)
    assert np.isnan(afresh[:5]).all()
    assert np.isfinite(afresh[5:]).all()
    gapped = kalman_filter(VALUES, TIMES + 40 * later, settle_s=10)
    forced = kalman_filter(VALUES, TIMES, settle_s=10, restarts=np.arange(300) == 100)
    lost = kalman_filter(np.where(later | (TIMES < 100), VALUES.T, np.nan).T, TIMES, settle_s=10)
    for found in (gapped, forced, lost):
        np.testing.assert_array_equal(found[100:], afresh)
    np.testing.assert_array_equal(
        kalman_filter(VALUES, TIMES + 10 * later), kalman_filter(VALUES, TIMES)
    )


def test_times_that_do_not_rise_are_refused():
    with pytest.raises(ValueError, match="must rise"):
        kalman_filter(VALUES, TIMES[::-1])
