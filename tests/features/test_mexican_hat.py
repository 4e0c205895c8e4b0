import numpy as np
import pytest
from scipy import signal

from ictalflow.features import mexican_hat_filter
from ictalflow.features.mexican_hat import mexican_hat_sections

HZ = np.arange(0.05, 30, 0.005)
TABLE_I = {
    0.025: (-2.15e-4, [1.43e-12, 3.23e-10, 3.61e-8, 2.65e-6, 1.35e-4, 0.005, 0.10, 1]),
    0.1: (-6.88e-3, [2.34e-8, 1.34e-6, 3.70e-5, 6.79e-4, 8.67e-3, 0.075, 0.40, 1]),
}


def analog_gain(scale):
    return np.abs(signal.freqs(*mexican_hat_filter(scale), 2 * np.pi * HZ)[1])


@pytest.mark.parametrize("scale", TABLE_I)
def test_coefficients_round_to_the_printed_ones(scale):
    numerator, denominator = mexican_hat_filter(scale)
    gain, printed = TABLE_I[scale]
    assert numerator == pytest.approx([gain, 0, 0], rel=0.01)
    # This term is printed with three decimals.
    denominator[5] = round(denominator[5], 3)
    assert denominator == pytest.approx(printed, rel=0.01, abs=0)


@pytest.mark.parametrize("rate", [200, 208, 256, 500, 20_000])
@pytest.mark.parametrize(("scale", "published_hz"), [(0.025, 8.4), (0.1, 2.1)])
def test_digital_filters_are_stable_and_follow_the_analog_ones(rate, scale, published_hz):
    sections = mexican_hat_sections(scale, rate)
    analog = analog_gain(scale)
    digital = np.abs(signal.sosfreqz(sections, HZ, fs=rate)[1])
    band = analog >= analog.max() / np.sqrt(2)
    assert round(HZ[analog.argmax()], 1) == round(HZ[digital.argmax()], 1) == published_hz
    assert np.abs(digital[band] / analog[band] - 1).max() < 0.02
    assert np.roots(mexican_hat_filter(scale)[1]).real.max() < 0
    assert max(np.abs(np.roots(section[3:])).max() for section in sections) < 1


def test_impulse_response_resembles_a_mexican_hat_four_scales_late():
    time = np.linspace(0, 0.8, 801)
    response = signal.impulse(mexican_hat_filter(0.1), T=time)[1]
    u = (time - 0.4) / 0.1
    assert np.corrcoef(response, (1 - u**2) * np.exp(-(u**2) / 2))[0, 1] > 0.85


@pytest.mark.parametrize("scale", [0, -1, np.nan, np.inf])
def test_a_scale_that_is_no_length_of_time_is_refused(scale):
    with pytest.raises(ValueError, match="scale"):
        mexican_hat_filter(scale)


def test_a_rate_that_cannot_hold_the_peak_is_refused():
    with pytest.raises(ValueError, match=r"above 16\.8 Hz"):
        mexican_hat_sections(0.025, 16)
