"""Interictal spike-and-wave discharges."""

from dataclasses import dataclass

import numpy as np

from ictalflow.datasets.simulation.canvas import Canvas
from ictalflow.datasets.simulation.patient import Patient
from ictalflow.datasets.simulation.waves import bump

_WAVE_S = 0.8
_PEAK_S = 0.12
_MARK_S = 0.08


@dataclass(frozen=True, kw_only=True)
class Spike:
    """A discharge. Its mark is centred on the sharp peak, and the slow wave follows the mark."""

    peak_s: float
    """Seconds from the start of the file."""
    amplitude_uv: float
    """Depth of the negative peak at the focus."""

    @property
    def onset_s(self) -> float:
        return self.peak_s - _MARK_S / 2

    @property
    def duration_s(self) -> float:
        return _MARK_S


def add_spikes(canvas: Canvas, patient: Patient) -> tuple[Spike, ...]:
    """Add spikes at random times, each wholly inside the canvas, and return them.

    Their rate takes no notice of a coming seizure. None starts during one.
    """
    rng = patient.rng("spikes", canvas.start_s)
    slots = int((canvas.end_s - canvas.start_s) / _WAVE_S)
    expected = patient.settings.spikes_per_hour * (canvas.end_s - canvas.start_s) / 3600
    count = min(rng.poisson(expected), slots)
    slack_s = max(canvas.end_s - canvas.start_s - count * _WAVE_S, 0)
    starts_s = np.sort(rng.uniform(0, slack_s, count)) + _WAVE_S * np.arange(count)
    usual_width_s = patient.rng("spike shape").uniform(0.009, 0.017)
    times = canvas.times(_WAVE_S)
    peak_s = round(_PEAK_S * canvas.rate) / canvas.rate
    spikes = []
    for start_s in np.floor(starts_s * canvas.rate) / canvas.rate:
        amplitude_uv = 7 * patient.amplitude_uv * np.exp(rng.normal(0, 0.35))
        width_s = usual_width_s * rng.uniform(0.85, 1.2)
        wave = (
            0.15 * bump(times, peak_s - 2.8 * width_s, width_s, width_s)
            - bump(times, peak_s, width_s, 1.3 * width_s)
            + 0.45 * bump(times, peak_s + 4 * width_s, 1.4 * width_s, 2.2 * width_s)
            - rng.uniform(0.3, 0.6) * bump(times, peak_s + rng.uniform(0.17, 0.23), 0.05, 0.08)
        )
        field = canvas.field(patient.focus, rng.uniform(4, 6))
        at_s = canvas.start_s + start_s
        if not any(s.strength and s.onset_s <= at_s <= s.end_s for s in patient.seizures):
            canvas.add(at_s, amplitude_uv * field * wave / -wave.min())
            spikes.append(Spike(peak_s=float(start_s + peak_s), amplitude_uv=float(amplitude_uv)))
    return tuple(spikes)
