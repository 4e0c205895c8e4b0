"""The paper's numbers that need no data."""

from ictalflow.features.mexican_hat import DELAY_SCALES, mexican_hat_filter, peak_hz
from ictalflow.features.spike_settings import DetectorSettings
from ictalflow.studies.spikes.statistics import (
    critical_u,
    sensitivity_interval,
    share_sent_interval,
)

_MARKS = 982
_FOUR_DAYS_S = 4 * 86_400


def formula_values() -> dict[tuple[str, str, str], float]:
    """Return values by the item, row and column of the published table, in its units."""
    values = {}
    detector = DetectorSettings()
    for name, scale in (("C5", detector.spike_scale_s), ("C20", detector.artefact_scale_s)):
        numerator, denominator = mexican_hat_filter(scale)
        values["Table I", name, "numerator s^2"] = numerator[0]
        for power, coefficient in enumerate(denominator[::-1]):
            values["Table I", name, f"denominator s^{power}"] = coefficient
        values["text", name, "centre frequency (Hz)"] = peak_hz(scale)
    values["text", "detector", "delay (s)"] = DELAY_SCALES * detector.artefact_scale_s
    values["text", "32 channels at 200 Hz and 16 bits", "data rate (KB/s)"] = 32 * 200 * 2 / 1024
    values["text", "Mann-Whitney test", "critical U"] = critical_u(19)

    high = float(sensitivity_interval(_MARKS // 2, _MARKS)[1])
    values["text", "50% of 982 events", "95% interval half-width (%)"] = 100 * (high - 0.5)
    # The paper does not name the window. The longest gives the widest interval.
    limits = share_sent_interval(0.2, _FOUR_DAYS_S, 10)
    for end, limit in zip(("low", "high"), limits, strict=True):
        values["text", "20% of four days sent", f"95% interval {end} (%)"] = 100 * float(limit)

    for per_minute in (1.4, 4):
        for window_s in (5, 10):
            row = f"{per_minute} false detections a minute"
            column = f"data reduction with a {window_s} s window (%)"
            values["text", row, column] = 100 * (1 - per_minute * window_s / 60)
    return {key: float(value) for key, value in values.items()}
