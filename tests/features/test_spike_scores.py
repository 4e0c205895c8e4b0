import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ictalflow.features.spike_scores import SpikeDetector, design_filters
from ictalflow.features.spike_settings import DetectorSettings

RATE = 200


def background(seconds=20, channels=3, rate=RATE, seed=0):
    noise = np.random.default_rng(seed).normal(size=(channels, round(seconds * rate)))
    return 10 * signal.lfilter([1], [1, -0.9], noise)


def detect(x, floor=0.1, rate=RATE):
    return SpikeDetector(rate, len(x)).push(x, floor)


def assert_same(left, right, rtol=0.0):
    np.testing.assert_array_equal(left[0], right[0])
    np.testing.assert_array_equal(left[1], right[1])
    np.testing.assert_allclose(left[2], right[2], rtol=rtol)


@pytest.mark.parametrize("rate", [173.61, 200, 208, 256, 500])
def test_kernel_equals_the_papers_block_diagram_in_scipy(rate):
    x = background(rate=rate)
    filters = design_filters(rate, DetectorSettings())
    passed = signal.sosfilt(filters.high_pass, x - x[:, :1])
    z = signal.sosfilt(filters.envelope, np.abs(passed))
    z /= signal.sosfilt(filters.envelope, np.ones(x.shape[1]))
    c5 = np.roll(signal.sosfilt(filters.spike, passed), round(0.3 * rate), axis=1)
    c20 = signal.sosfilt(filters.artefact, passed)
    first = round(2 * rate)
    c5, c20, z = c5[:, first:], c20[:, first:], z[:, first:]
    scores = np.where(np.abs(c5) > np.abs(c20), (c5 / z) ** 2, 0)
    found = np.flatnonzero(scores.max(axis=0) > 0.02)
    onset = (found + first - round(0.4 * rate)) / rate
    assert len(found) > 100
    expected = onset, scores.argmax(axis=0)[found], scores.max(axis=0)[found]
    assert_same(detect(x, 0.02, rate), expected, rtol=1e-6)


@given(st.lists(st.integers(0, 4000), max_size=12))
def test_detections_do_not_depend_on_the_blocks(cuts):
    x = background()
    x[0, 900:1300], x[1, 2000:2010] = 7.0, np.nan
    detector = SpikeDetector(RATE, len(x))
    parts = [detector.push(block, 0.05) for block in np.split(x, sorted(cuts), axis=1)]
    assert_same([np.concatenate(column) for column in zip(*parts, strict=True)], detect(x, 0.05))


def test_a_stream_may_come_one_sample_at_a_time():
    x = background(6)
    detector = SpikeDetector(RATE, len(x))
    parts = [detector.push(sample[:, None], 0.05) for sample in x.T]
    assert_same([np.concatenate(column) for column in zip(*parts, strict=True)], detect(x, 0.05))


@given(st.floats(-6, 6), st.sampled_from([-1, 1]), st.floats(-1e5, 1e5))
def test_detections_do_not_depend_on_gain_polarity_or_offset(decades, sign, offset):
    x = background()
    gains = sign * 10**decades * np.array([[1], [-3], [0.1]])
    assert_same(detect((x + offset) * gains), detect(x), rtol=1e-6)


@given(st.integers(1, 3999))
def test_detections_never_depend_on_later_samples(now):
    x = background()
    changed = x.copy()
    changed[:, now:] = 100 * background(seed=1)[:, now:]

    def so_far(found):
        made = np.round((found.onset + 0.4) * RATE) < now
        return [column[made] for column in found]

    assert_same(so_far(detect(changed, 0.02)), so_far(detect(x, 0.02)))


@pytest.mark.parametrize("rate", [64, 200, 208, 256, 500, 2048])
def test_a_spike_is_dated_at_its_peak_and_a_slow_wave_is_rejected(rate):
    time = np.arange(30 * rate) / rate
    x = np.tile(10 * np.sin(2 * np.pi * 0.8 * time), (2, 1))
    x[1] += 100 * np.exp(-(((time - 12) / 0.015) ** 2) / 2)
    x[0] += 100 * np.exp(-(((time - 22) / 0.25) ** 2) / 2)
    found = detect(x, 0.25, rate)
    assert set(found.channel) == {1}
    assert np.abs(found.onset - 12).max() < 0.4
    assert found.onset[found.score.argmax()] == pytest.approx(12, abs=0.08)


def test_the_first_seconds_raise_no_more_detections_than_later_ones():
    onsets = np.concatenate([detect(background(seed=s) + 5000, 0.15).onset for s in range(600)])
    per_second = np.bincount(onsets.astype(int))
    assert per_second[:4].max() < 1.25 * per_second[10:19].mean()


@pytest.mark.parametrize("value", [0.0, 3276.7, np.nan, np.inf])
def test_a_channel_that_was_off_starts_anew_and_spares_the_others(value):
    x = background(60, channels=2)
    x[0, : 40 * RATE] = value
    detector = SpikeDetector(RATE, 2)
    found = detector.push(x, 0.05)
    assert detector.off_samples / RATE == pytest.approx([39.5, 0], abs=0.5)
    early, alone = found.onset < 40, detect(x[1:], 0.05)
    np.testing.assert_array_equal(found.score[early], alone.score[alone.onset < 40])
    np.testing.assert_array_equal(detect(x[:1]).score, detect(x[:1, 40 * RATE :]).score)


def test_integer_strided_and_read_only_blocks_are_taken():
    x = np.asfortranarray(background().astype(np.int16))
    x.flags.writeable = False
    assert_same(detect(x), detect(x.astype(float)))
    with pytest.raises(ValueError, match="2 channels"):
        SpikeDetector(RATE, 2).push(x)
